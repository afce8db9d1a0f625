package modelstore

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/permsync/permsync/internal/transfer/modelfile"
	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/schema"
)

const awkwardModel = `
INSERT INTO base VALUES ('Corp', 'corp db'), ('far', NULL), ('blank', '');
INSERT INTO accion VALUES ('getStores', '', 'new-data', '{select,INSERT}'), ('none', NULL, NULL, '{}'), ('NULL', 'NULL', NULL, NULL);
INSERT INTO usuarioperfil VALUES (' AÑO ', '', NULL, NULL, '', -2147483648, true, true, 'DIRECTOR'),
	('=cmd', E'a\r\nb\t"c";=1', true, false, '0042', 0, false, false, NULL), ('-', '@x', false, true, NULL, NULL, false, false, 'GUEST');
INSERT INTO usuarioperfil_incluye VALUES (' AÑO ', '=cmd'), ('=cmd', '-');
INSERT INTO usuario VALUES ('zoe', '', '''', '{"n": 123456789012345678901234567890.123456789012345678900, "e": 1e400, "": [null, "1", {}]}', false, true, 'Corp'),
	('+ana', NULL, NULL, '{}', true, false, NULL);
INSERT INTO usuario_perfiles VALUES ('zoe', '=cmd', 'far', '-infinity', 'infinity'), ('+ana', '-', 'main', '0044-03-15 12:00Z BC', '294276-12-31 23:59:59.999999Z'),
	('zoe', ' AÑO ', 'main', '1800-01-01 00:00:00.000001Z', NULL), ('zoe', '-', 'Corp', NULL, '2027-04-03 10:00+02');
INSERT INTO usuarioperfil_objetos VALUES ('-', '*', 'select', NULL, NULL, false, NULL), ('-', '*', 'select', NULL, NULL, false, NULL),
	('-', '*', 'SELECT', NULL, 'null', false, NULL), ('-', '"a""b".c', 'GETSTORES', ARRAY['', 'NULL', 'a,b', '<é>'], '-1.50', false, 'far'),
	('=cmd', 'x', 'NULL', NULL, NULL, true, NULL), ('=cmd', 'x', 'ALL', NULL, '"NULL"', false, NULL);
INSERT INTO objeto_columnas VALUES ('t', '', 'UPDATE', NULL, NULL), ('t', 'c', 'select', '-', 'main');
INSERT INTO objeto_restricciones VALUES ('t', 'ALL', 'null', NULL), ('t', 'ALL', '{"a": "\u2028\ud83d\ude00"}', 'Corp');
INSERT INTO usuarioperfil_objetos VALUES ('-', 'y', 'UPDATE', NULL, NULL, false, NULL, DEFAULT, '{"a": 1}'), ('-', 'y', 'UPDATE', NULL, '{}', false, NULL, DEFAULT, 'null'),
	('-', 'pg_monitor', 'member', NULL, NULL, false, NULL, DEFAULT, NULL);
INSERT INTO objeto_columnas VALUES ('t', 'c', 'select', '-', 'main', DEFAULT, true);
INSERT INTO objeto_restricciones VALUES ('t', 'UPDATE', NULL, NULL, DEFAULT, '{"a": 2}', true);
INSERT INTO base VALUES ('Total');
INSERT INTO setting VALUES ('outside_roles', 'pg_monitor') ON CONFLICT (name) DO UPDATE SET value = excluded.value;
`

const emptyModel = `TRUNCATE base, accion, usuarioperfil CASCADE`

func (f *fixture) sheets(set modelrow.Set) (texts []string) {
	for _, t := range modelrow.Tables() {
		data, err := modelfile.WriteCSV(set, t)
		f.must(err)
		texts = append(texts, string(data))
	}
	return texts
}

func TestRoundTripIsExact(t *testing.T) {
	f := newFixture(t)
	_, err := f.conn.Exec(t.Context(), "SET TimeZone = 'Asia/Kathmandu'; SET DateStyle = 'German, DMY'; SET standard_conforming_strings = on")
	f.must(err)
	f.db.Exec(awkwardModel + "UPDATE setting SET value = 'keep' WHERE name = 'public'")
	want, exported := f.dump(), f.read()

	for _, files := range [][]string{f.sheets(exported), {f.yaml(exported)}} {
		f.imports(Options{}, f.parse(files...))
		f.imports(Options{Replace: true}, f.parse(files...))
		if f.db.Exec(emptyModel); len(files) == 1 {
			f.db.Exec("UPDATE setting SET value = 'all' WHERE name = 'public'")
		}
		outcome := f.imports(Options{}, f.parse(files...), "*")
		if diff := cmp.Diff(want, f.dump()); diff != "" {
			t.Errorf("from %d files: %s", len(files), diff)
		}
		model, err := schema.ReadModel(t.Context(), f.db.Conn)
		f.must(err)
		if diff := cmp.Diff(model, outcome.After.Model()); diff != "" {
			t.Errorf("the model that a dry run plans from is not the one that a pass reads: %s", diff)
		}
	}
}

// randomModel fills the tables through SQL, and lets the server refuse what it will.
func (f *fixture) randomModel(r *rand.Rand) {
	pick := func(choices ...string) string { return choices[r.IntN(len(choices))] }
	profile := func() string { return pick("'A'", "'B'", "'C'", "'D'") }
	base := func() string { return pick("'main'", "'main'", "'x'") }
	action := func() string { return pick("'SELECT'", "'select'", "'act'") }
	f.db.Exec("DELETE FROM usuarioperfil; DELETE FROM usuario; DELETE FROM objeto_columnas; DELETE FROM accion; DELETE FROM base WHERE fcodigo = 'x'")
	for range 8 {
		for _, row := range []string{
			pick("base VALUES ('x')", "accion VALUES ('act')", "base VALUES ('main')", "base VALUES ('main')"),
			fmt.Sprintf("usuarioperfil (fcodigo, fdescripcion, ftipo, fsuper) VALUES (%s, %s, %s, %s)",
				profile(), pick("'a'", "'b'"), pick("NULL", "'GUEST'", "'OPERATOR'", "'DIRECTOR'"), pick("true", "false")),
			fmt.Sprintf("usuario (fcodigo, fbase) VALUES (%s, %s)", pick("'u'", "'v'"), pick("NULL", base())),
			fmt.Sprintf("usuario_perfiles VALUES (%s, %s, %s, %s)", pick("'u'", "'u'", "'v'"), profile(), base(), pick("NULL", "'2027-01-01'")),
			fmt.Sprintf("usuarioperfil_incluye VALUES (%s, %s)", profile(), profile()),
			fmt.Sprintf("usuarioperfil_objetos VALUES (%s, 't', %s)", profile(), action()),
			fmt.Sprintf("objeto_columnas VALUES ('t', 'c', %s, %s, %s)", action(), pick("NULL", profile()), base()),
		} {
			_ = f.db.Try("INSERT INTO " + row)
		}
	}
}

func TestReplaceLeadsFromAnyModelToAnyOther(t *testing.T) {
	f := newFixture(t)
	r := rand.New(rand.NewPCG(1, 2))
	for i := range 25 {
		f.randomModel(r)
		want, files := f.dump(), []string{f.yaml(f.read())}
		if i%2 == 1 {
			files = f.sheets(f.read())
		}
		f.randomModel(r)
		f.imports(Options{Replace: true}, f.parse(files...), "*")
		if diff := cmp.Diff(want, f.dump()); diff != "" {
			t.Fatalf("model %d: %s", i, diff)
		}
	}
}
