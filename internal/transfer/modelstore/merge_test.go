package modelstore

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/migrations"
)

const shop = `
INSERT INTO base VALUES ('corp');
INSERT INTO accion VALUES ('act');
INSERT INTO usuarioperfil (fcodigo, fdescripcion, fsuper, ftipo, fidnum) VALUES ('BOSS', 'b', true, 'DIRECTOR', '1'), ('SALES', 's', false, 'OPERATOR', NULL);
INSERT INTO usuarioperfil_incluye VALUES ('BOSS', 'SALES');
INSERT INTO usuario (fcodigo, fnombre, fhabilitado) VALUES ('ana', 'Ana', false);
INSERT INTO usuario_perfiles VALUES ('ana', 'SALES', 'corp'), ('ana', 'BOSS', 'main');
INSERT INTO usuarioperfil_objetos VALUES ('SALES', 'sale', 'SELECT', NULL, '{"a": 1, "bb": 2}'), ('BOSS', 'sale', 'act', NULL, NULL);
INSERT INTO objeto_columnas VALUES ('sale', 'cost', 'SELECT', 'SALES');
`

func TestMergeKeepsWhatTheFilesDoNotSay(t *testing.T) {
	f := newFixture(t)
	f.db.Exec(shop)
	outcome := f.imports(Options{TimeZone: "europe/madrid"}, f.parse(`version: 1
profiles:
  - {code: boss, description: The boss}
  - code: SALES
    permissions:
      - {object: sale, action: select, filter: {bb: 2e0, a: 1}}
      - {object: sale, action: SELECT, filter: {a: 2}}
users:
  - {code: ana, profiles: [{profile: sales, until: 2027-07-01}, boss]}
`, "fperfil;fobjeto;faccion;ffiltro\nsales;sale;SELECT;{\"a\":2}\n"),
		`~ profile BOSS: description b → "The boss"`,
		`+ assignment ana SALES: until=2027-06-30T22:00:00Z`,
		`+ permission SALES sale SELECT filter={"a": 2}`)
	if len(outcome.Notes) != 2 || !strings.Contains(outcome.Notes[0].Text, "taken as profile BOSS") || !strings.Contains(outcome.Notes[1].Text, "stays in force") {
		t.Errorf("notes: %v", outcome.Notes)
	}
	f.db.Sees("SELECT fnombre, fhabilitado, (SELECT fsuper FROM usuarioperfil WHERE fcodigo = 'BOSS') FROM usuario", "Ana|f|t")
}

func TestFileWithoutTheFilterColumnKeepsTheFilter(t *testing.T) {
	f := newFixture(t)
	f.db.Exec(shop)
	for _, replace := range []bool{false, true} {
		f.imports(Options{Replace: replace}, f.parse("fperfil,fobjeto,faccion\nSALES,sale,SELECT\nBOSS,sale,act\n"))
		f.db.Sees("SELECT ffiltro FROM usuarioperfil_objetos WHERE fperfil = 'SALES'", `{"a": 1, "bb": 2}`)
		f.db.Exec("UPDATE objeto_columnas SET fsuper = true")
		f.imports(Options{Replace: replace}, f.parse("fobjeto,fcolumna,faccion,fperfil,fbase\nsale,cost,SELECT,SALES,\n"))
	}
}

func TestCodesThatOnlyLookAlikeAreOneCode(t *testing.T) {
	f := newFixture(t)
	f.db.Exec("INSERT INTO usuarioperfil VALUES ('FIN DE AÑO', 'x')")
	f.imports(Options{}, f.parse("fcodigo,forden\nFIN DE AN\u0303O,1\n", "fperfil,fobjeto,faccion\nfin\u00a0de año,t,ALL\n"),
		`~ profile "FIN DE AÑO": order NULL → 1`, `+ permission "FIN DE AÑO" t ALL`)
	if notes := f.imports(Options{}, f.parse("fcodigo,fnombre\nnun\u0303ez,\n"), "+ user nun\u0303ez").Notes; len(notes) != 1 {
		t.Errorf("a new code that is hard to type got the notes %v", notes)
	}
}

func TestReplaceOfOneSheetShowsWhatCascades(t *testing.T) {
	f := newFixture(t)
	f.db.Exec(shop)
	f.imports(Options{Replace: true}, f.parse("fcodigo,fdescripcion,forden\nBOSS,b,\n"),
		"- assignment ana SALES datastore=corp", "- inclusion BOSS SALES", `- permission SALES sale SELECT filter={"a": 1, "bb": 2}`,
		"~ guard sale cost SELECT: profile SALES → NULL", "- profile SALES")
	f.db.Sees("SELECT fsuper, (SELECT count(*) FROM usuario) FROM usuarioperfil", "t|1")
	f.db.Sees("SELECT count(*) FROM history WHERE xid = (SELECT max(xid) FROM history)", "5")
}

func TestReplaceRestoresTheOrderOfAssignments(t *testing.T) {
	f := newFixture(t)
	f.db.Exec(shop)
	swapped := f.parse("fusuario,fperfil,fbase\nana,BOSS,\nana,SALES,corp\n")
	f.imports(Options{}, swapped)
	f.imports(Options{Replace: true}, swapped, "~ assignment ana SALES datastore=corp: moved in the user's order")
	f.db.Sees("SELECT fperfil FROM usuario_perfiles ORDER BY fid", "BOSS", "SALES")
}

func TestDryRunRefusesWhatTheServerWould(t *testing.T) {
	f := newFixture(t)
	f.db.Exec(shop)
	before := f.dump()
	const permission = "fperfil;fobjeto;faccion;fcolumnas;ffiltro;fexcluir\n"
	for text, want := range map[string]string{
		"fcodigo,fnombre\nbea,B\nBEA,C\n":                                  "a:3: user bea is also at a:2, with other values",
		"fcodigo,fpublico\nNEW,1\n":                                        "a:2: profile NEW has no description",
		"fcodigo,fdescripcion\nNEW," + strings.Repeat("ñ", 129):            "a:2: description (fdescripcion) has 129 characters",
		"fcodigo,fdatabase\n\"'\"\" \"\"\",x\n":                            "a:2: code (fcodigo) is blank",
		"fcodigo,fdatabase\nMAIN,x\n":                                      "a:2: datastore main: main is the database",
		"fcodigo,fprivilegios\nselect,\n":                                  "a:2: action select: that name is built in",
		"fcodigo,fprivilegios\nx,TRUNCATE\n":                               "a:2: action x: its privileges can only be",
		"fcodigo,fprivilegios,ftipo\nx,,old\n":                             "a:2: action x: the type must be",
		"fcodigo,fsuper,ftipo\nBOSS,1,king\n":                              "a:2: profile BOSS: the type must be",
		"fcodigo,fsuper,ftipo\nBOSS,1,guest\n":                             "a:2: profile BOSS of type GUEST cannot include profile SALES",
		"fcodigo,fidnum\nBOSS,2\n":                                         "a:2: profile BOSS: its number (fidnum) is 1 and cannot be updated to 2",
		"fcodigo,fnombre\nps_boss,B\n":                                     "a:2: user ps_boss: ",
		"fobjeto,faccion,Filtro nuevo\nt,ALL,\n":                           "a:2: restriction t ALL: it needs a ffiltro or a Filtro nuevo",
		"fperfil;fobjeto;faccion;check;exclude\nBOSS;t;ALL;{};1\n":         "an exclusion takes no columns and no filter",
		"fcodigo,fatributos\nana,[]\n":                                     "a:2: user ana: the attributes must be an object",
		"fcodigo,fbase\nana,nowhere\n":                                     `a:2: there is no datastore "nowhere"`,
		"fperfil,fincluido\nSALES,BOSS\n":                                  "a:2: inclusions cannot form a cycle: BOSS includes SALES includes BOSS",
		"fusuario,fperfil\nbea,BOSS\n":                                     `a:2: there is no user "bea"`,
		"usuario,perfil,desde,hasta\nana,BOSS,infinity,2027-01-01":         "a:2: assignment ana BOSS: it ends",
		"usuario,perfil,desde\nana,BOSS,2027-01-01 10:00+99\n":             "a:2: desde: PostgreSQL refuses",
		"fobjeto,fcolumna,faccion\nt,c,DELETE\n":                           `a:2: a guard cannot have the action "DELETE"`,
		permission + "BOSS;t;SELEC;;;\n":                                   `a:2: a permission cannot have the action "SELEC"`,
		permission + "BOSS;t;ALL;{};;\n":                                   "the list of columns is empty",
		permission + "BOSS;t;ALL;[\"\\u0000\"];;\n":                        "NUL character",
		permission + "BOSS;t;ALL;a;;1\n":                                   "an exclusion takes no columns",
		permission + "BOSS;t;ALL;;{};\nBOSS;t;ALL;;\"\"\"\\u0000\"\"\";\n": "a:3: ffiltro: PostgreSQL refuses",
		"version: 1\nsettings: {public: some}\n":                           "a:2: setting public takes named, all or keep",
	} {
		rows := f.parse(text, "fcodigo,fnombre\ngood,row\n")
		for _, dryRun := range []bool{true, false} {
			if _, err := Import(t.Context(), f.conn, rows, Options{DryRun: dryRun}); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%q: got %v, want %s", text, err, want)
			}
		}
		if !strings.Contains(want, "also at") && f.serverAccepts(f.parse(text)) {
			t.Errorf("%q: refused, but the server would take it", text)
		}
	}
	for text, want := range map[string]string{
		"fcodigo,fdatabase\n":    `--replace would delete datastore "corp", which assignment ana SALES datastore=corp uses`,
		"fcodigo,fprivilegios\n": `--replace would delete action "act", which permission BOSS sale act uses`,
	} {
		if _, err := Import(t.Context(), f.conn, f.parse(text), Options{DryRun: true, Replace: true}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
	if diff := cmp.Diff(before, f.dump()); diff != "" {
		t.Error(diff)
	}
}

// serverAccepts writes rows past the checks.
func (f *fixture) serverAccepts(rows modelrow.Set) bool {
	var changes []Change
	stored := f.read()
	for t, list := range rows {
		for _, r := range list {
			c := Change{Operation: Insert, Row: r.WithDefaults()}
			for _, old := range stored[t] {
				if old.Key() == c.Row.Key() {
					c = Change{Operation: Update, Row: new(merger).fill(r, old), Old: old}
				}
			}
			changes = append(changes, c)
		}
	}
	tx, err := f.conn.Begin(f.Context())
	f.must(err)
	defer tx.Rollback(f.Context())
	held, err := readRights(f.Context(), tx)
	f.must(err)
	return write(f.Context(), tx, held, changes) == nil
}

func TestALateRefusalChangesNothing(t *testing.T) {
	f := newFixture(t)
	f.db.Exec("ALTER TABLE usuario ADD CONSTRAINT no_bea CHECK (fcodigo <> 'bea')")
	_, err := Import(t.Context(), f.conn, f.parse("fcodigo,fnombre\nana,A\nbea,B\ncai,C\n"), Options{})
	if err == nil || !strings.HasPrefix(err.Error(), "a:3: PostgreSQL refused to insert user bea") {
		t.Errorf("got %v", err)
	}
	f.db.Sees("SELECT count(*) FROM usuario", "0")
}

func TestImportWaitsForAWriterWithoutFailingIt(t *testing.T) {
	f := newFixture(t)
	f.db.Exec(shop)
	writer := f.cluster.Login(pgtest.Worker)
	writer.Exec("BEGIN; INSERT INTO permsync.usuarioperfil_objetos VALUES ('BOSS', 'late', 'SELECT')")
	rows, done := f.parse("fperfil,fobjeto,faccion\nBOSS,late,SELECT\n"), make(chan error, 1)
	go func() {
		_, err := Import(t.Context(), f.conn, rows, Options{})
		done <- err
	}()
	pgtest.Eventually(t, "the import waits", func() bool { return len(f.db.Rows("SELECT 1 FROM pg_locks WHERE NOT granted")) > 0 })
	writer.Exec("UPDATE permsync.base SET fdatabase = 'c' WHERE fcodigo = 'corp'; COMMIT") // a table that the import locks first
	f.must(<-done)
	f.db.Sees("SELECT count(*) FROM usuarioperfil_objetos WHERE fobjeto = 'late'", "1")
}

func TestAnAdministratorNeedsTheWholeTables(t *testing.T) {
	f := newFixture(t)
	f.cluster.Admin().Exec(`CREATE ROLE clerk LOGIN; SET search_path = permsync; GRANT SELECT, INSERT, UPDATE ON base, accion, usuarioperfil, usuario,
		usuario_perfiles, usuarioperfil_incluye, usuarioperfil_objetos, objeto_columnas, objeto_restricciones TO clerk`)
	f.conn = f.connect("clerk")
	f.imports(Options{}, f.parse("fcodigo,fnombre\nana,A\n"), "+ user ana: name=A")
	f.imports(Options{Replace: true}, f.parse(f.yaml(f.read())))
	refuses := func(text, want string) {
		t.Helper()
		if _, err := Import(t.Context(), f.conn, f.parse(text), Options{DryRun: true, Replace: true}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	refuses("version: 1\n", "may not delete user ana")
	refuses("version: 1\nsettings: {public: all}\n", "only the worker may import settings")
	f.db.Exec("ALTER TABLE usuario ENABLE ROW LEVEL SECURITY")
	refuses("version: 1\n", "row security may hide rows of permsync.usuario")
	if _, err := Read(t.Context(), f.conn); err == nil {
		t.Error("exported a table that shows only in part")
	}
}

func TestTheDatabasesEncodingAndLocaleDecide(t *testing.T) {
	f := newFixture(t)
	admin := f.cluster.Admin()
	admin.Exec("CREATE DATABASE latin OWNER app_owner TEMPLATE template0 ENCODING 'LATIN1' LOCALE 'C'")
	pool := f.cluster.Pool(pgtest.Worker, "latin")
	_, err := migrations.Run(t.Context(), pool, migrations.Options{Prefix: "latin_"})
	f.must(err)
	conn, err := connect.One(t.Context(), pool)
	f.must(err)
	defer connect.Close(conn)
	if _, err = Import(t.Context(), conn, f.parse("fcodigo,fnombre\nana,A\nbea,€\n"), Options{DryRun: true}); err == nil || !strings.HasPrefix(err.Error(), "a:3: fnombre") {
		t.Errorf("got %v", err)
	}
	if outcome, err := Import(t.Context(), conn, f.parse("fcodigo,fnombre\nñ,A\nÑ,B\n"), Options{}); err != nil || len(outcome.Changes) != 2 {
		t.Errorf("two codes under the C locale: got %v, %v", outcome, err)
	}
}
