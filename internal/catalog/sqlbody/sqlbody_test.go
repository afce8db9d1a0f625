package sqlbody

import (
	"strings"
	"testing"
)

// spell lists what a body does with the names that start with x, and then what cannot be known.
func spell(b Body) string {
	letters := func(v Verb) (text string) {
		for i, letter := range "siudtcno" {
			if v&(1<<i) != 0 {
				text += string(letter)
			}
		}
		return text
	}
	var parts []string
	for _, m := range b.Mentions {
		if strings.HasPrefix(strings.ToLower(m.Name), "x") || m.Name == "===" {
			parts = append(parts, letters(m.Verb)+":"+strings.TrimPrefix(m.Schema+"."+m.Name, "."))
		}
	}
	if b.Unknown != 0 {
		parts = append(parts, letters(b.Unknown)+":?")
	}
	return strings.Join(parts, " ")
}

func TestQuickScan(t *testing.T) {
	for source, want := range map[string]string{
		`PERFORM Public.XF(a), "X g" (1), db.s.xh(); CALL xp()`:                           "c:public.xf c:X g c:s.xh c:xp",
		"-- xa()\n /* xb() /* xc() */ xd() */ RAISE 'xe()', $q$ xf() $q$, $1":             "",
		`SELECT E'\' xa()', 'it''s xb()', xc()`:                                           "c:xc",
		`SELECT xa, xb INTO xv FROM xt a, ONLY s.xu JOIN xw ON f(xc, xd) ORDER BY xe, xf`: "s:xt s:s.xu s:xw",
		`SELECT a IS DISTINCT FROM xa, extract(year FROM xb) FROM xf(1) FOR UPDATE OF xc`: "c:xf",
		`INSERT INTO xt (xa) SELECT 1 FROM xu WHERE true`:                                 "i:xt s:xu",
		`INSERT INTO xt VALUES (1) RETURNING id`:                                          "i:xt s:xt",
		`INSERT INTO xt VALUES (1) ON CONFLICT (id) DO UPDATE SET xa = 1`:                 "i:xt su:xt",
		`IF a THEN UPDATE xt SET xa = 1, xb = 2; END IF; SELECT 1 WHERE true`:             "u:xt",
		`DELETE FROM xt USING xu WHERE true; TRUNCATE TABLE xv`:                           "d:xt s:xu s:xt t:xv",
		`SELECT nextval('s."Xs"'::regclass), currval('XT'), a === b`:                      "n:s.Xs n:xt o:===",
		`SELECT nextval(name)`: "n:?",

		`EXECUTE 'SELECT xf($1)' INTO v USING a`:                                        "c:xf",
		`EXECUTE format('SELECT ($1).%I, xf(%L)', c, v) USING NEW`:                      "c:xf",
		`EXECUTE format('INSERT INTO %I.xt (a) VALUES (1)', s)`:                         "i:xt",
		`EXECUTE 'INSERT INTO log_' || t || ' (a) VALUES (' || quote_literal(a) || ')'`: "i:?",
		`EXECUTE format('SELECT %I(1)', f)`:                                             "c:?",
		`EXECUTE format('SELECT 1 FROM xt WHERE %s', c)`:                                "s:xt siudcn:?",
		`q := 'SELECT xf()'; FOR r IN EXECUTE q LOOP END LOOP`:                          "c:xf siudcn:?",
	} {
		if got := spell(Scan("plpgsql", source)); got != want {
			t.Errorf("%s\n got: %s\nwant: %s", source, got, want)
		}
	}
	if got, want := spell(Scan("plpython3u", `plpy.execute('SELECT xf()')`)), "c:xf siudcn:?"; got != want {
		t.Errorf("in Python: got %s, want %s", got, want)
	}
}

// A body is anybody's text, and a panic on one would stop every pass.
func FuzzScan(f *testing.F) {
	for _, seed := range []string{`'`, `"`, `$`, `$a$`, `/*`, `E'\`, `)))`, `EXECUTE`, `EXECUTE format(`, `EXECUTE || ||`, `nextval(`, `nextval('')`, `a.`, `-/*`, `DO UPDATE x`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, source string) {
		for _, m := range Scan("plpgsql", source).Mentions {
			if m.Verb == 0 || hasHole(m.Name) {
				t.Errorf("%q gives %+v", source, m)
			}
		}
	})
}
