package sqlgen_test

import (
	"testing"

	"github.com/permsync/permsync/internal/tests/scenario"
)

const (
	definer     = asOwner + `CREATE FUNCTION takings() RETURNS bigint LANGUAGE sql SECURITY DEFINER AS 'SELECT sum(total) FROM public.sale'; `
	plainView   = asOwner + `CREATE VIEW sales AS SELECT * FROM sale; `
	externalEva = `CREATE ROLE eva LOGIN; INSERT INTO usuario (fcodigo, fexterno) VALUES ('eva', true); INSERT INTO usuario_perfiles VALUES ('eva', 'SALES'); `
	noEva       = `DELETE FROM usuario WHERE fcodigo = 'eva'; DROP OWNED BY eva; DROP ROLE eva; `
	extraForAna = `INSERT INTO usuarioperfil (fcodigo, fdescripcion) VALUES ('EXTRA', ''); INSERT INTO usuario_perfiles VALUES ('ana', 'EXTRA'); `
	noExtra     = `DELETE FROM usuarioperfil WHERE fcodigo = 'EXTRA'; `
	onlySelect  = `DELETE FROM usuarioperfil_objetos WHERE faccion <> 'SELECT'; `
)

func TestCheckFindsAccessFromOutside(t *testing.T) {
	tryFlaws(t, []flaw{{
		name: "a view over a filtered table is open to PUBLIC", spoil: plainView + `GRANT SELECT ON sales TO PUBLIC`,
		want: []string{"error public-access public.sales"}, shows: sees("ana", "SELECT id FROM sales ORDER BY 1", "1", "2"),
		mend: "FIX", undo: "DROP VIEW sales",
	}, {
		name: "a definer that no row names", spoil: definer,
		want: []string{"error public-access public.takings()"}, shows: sees("ana", "SELECT takings()", "30"),
		mend: "FIX", undo: "DROP FUNCTION takings",
	}, {
		name: "plain functions that no row names", spoil: asOwner + `CREATE FUNCTION f1() RETURNS int RETURN 1; CREATE FUNCTION f2() RETURNS int RETURN 2`,
		want: []string{"info public-access routines in schema public [public.f1() public.f2()]"}, shows: sees("ana", "SELECT f2()", "2"),
		mend: allow("SALES", "EXECUTE", "public.f*"), undo: disallow("faccion = 'EXECUTE'") + "DROP FUNCTION f1, f2",
	}, {
		name: "public = keep", spoil: `UPDATE setting SET value = 'keep' WHERE name = 'public'; GRANT UPDATE (hidden) ON item TO PUBLIC`,
		want: []string{"warning public-access public.item"}, shows: sees("ana", "UPDATE item SET hidden = hidden WHERE id = 1 RETURNING id", "1"),
		mend: `UPDATE setting SET value = 'named' WHERE name = 'public'`,
	}, {
		name: "anyone can create", spoil: `GRANT CREATE ON SCHEMA public TO PUBLIC`,
		want: []string{"warning public-create schema public"}, shows: sees("ana", "CREATE TABLE mine (); DROP TABLE mine"), mend: "FIX",
	}, {
		name: "outside logins", spoil: `CREATE ROLE bi LOGIN IN ROLE pg_read_all_data; CREATE ROLE shop LOGIN; GRANT SELECT ON item TO shop;
			CREATE ROLE deploy LOGIN IN ROLE app_owner`,
		want:  []string{"warning outside-access login bi [public.item: SELECT public.sale: SELECT", "info outside-access login shop [public.item: SELECT]"},
		shows: sees("bi", "SELECT count(*) FROM sale", "2"), mend: `REVOKE pg_read_all_data FROM bi; REVOKE ALL ON item FROM shop`, undo: "DROP ROLE bi, shop, deploy",
	}, {
		name: "an external user's own role", spoil: externalEva + `CREATE ROLE legacy ROLE eva; GRANT SELECT (id) ON sale TO legacy`,
		want: []string{"error outside-access user eva [public.sale: SELECT]"}, shows: sees("eva", "SELECT id FROM sale ORDER BY 1", "1", "2"),
		mend: "REVOKE legacy FROM eva", undo: noEva,
	}, {
		name: "BYPASSRLS", spoil: externalEva + `ALTER ROLE eva BYPASSRLS`,
		want: []string{"error user-bypasses-filters user eva"}, shows: sees("eva", "SELECT count(*) FROM sale", "2"), mend: "ALTER ROLE eva NOBYPASSRLS", undo: noEva,
	}, {
		name: "a user with the owner's rights", spoil: externalEva + `GRANT app_owner TO eva`,
		want: []string{"error user-owns-objects user eva"}, shows: sees("eva", "SELECT count(*) FROM sale", "2"), mend: "REVOKE app_owner FROM eva", undo: noEva,
	}, {
		name: "a user who owns a table", spoil: `CREATE TABLE public.mine AS SELECT 7 AS n; ALTER TABLE mine OWNER TO ana`,
		want: []string{"warning user-owns-objects user ana [table public.mine]"}, shows: sees("ana", "SELECT n FROM mine", "7"),
		mend: "CREATE ROLE ana_objects; REASSIGN OWNED BY ana TO ana_objects", undo: "DROP TABLE mine",
	}})
}

func TestCheckFindsWaysRoundFilters(t *testing.T) {
	tryFlaws(t, []flaw{{
		name: "a foreign permissive policy", spoil: `CREATE POLICY old ON sale USING (true)`,
		want:  []string{"error foreign-policy policy old on public.sale", "error problem usuarioperfil_objetos (SALES, sale, SELECT)"},
		shows: func(s *scenario.Scenario) { s.Login("ana").Refused("SELECT id FROM sale") }, mend: `ALTER POLICY old ON sale TO pg_monitor`, undo: "DROP POLICY old ON sale",
	}, {
		name: "a foreign restrictive policy", spoil: `CREATE POLICY big ON sale AS RESTRICTIVE USING (total > 10)`,
		want: []string{"info restrictive-policy policy big on public.sale [SALES]"}, shows: sees("ana", "SELECT id FROM sale"), mend: "DROP POLICY big ON sale",
	}, {
		name: "the application's own policy", spoil: `ALTER TABLE item ENABLE ROW LEVEL SECURITY; CREATE POLICY shown ON item USING (NOT hidden)`,
		want: []string{"warning policy-overridden policy shown on public.item [SALES]"}, shows: sees("ana", "SELECT id FROM item WHERE hidden", "2"),
		mend: "DROP POLICY shown ON item", undo: "ALTER TABLE item DISABLE ROW LEVEL SECURITY",
	}, {
		name: "a view named exactly", spoil: plainView + allow("SALES", "SELECT", "sales"),
		want: []string{"warning view-goes-round public.sales [SALES]"}, shows: sees("ana", "SELECT count(*) FROM sales", "2"),
		mend: disallow("fobjeto = 'sales'"), undo: "DROP VIEW sales",
	}, {
		name: "a materialized view over a guarded table",
		spoil: asOwner + `CREATE MATERIALIZED VIEW items AS SELECT * FROM item; ` + allow("SALES", "SELECT", "items") +
			`INSERT INTO objeto_columnas VALUES ('item', 'hidden', 'SELECT')`,
		want: []string{"warning view-goes-round public.items [SALES]"}, shows: sees("ana", "SELECT id FROM items WHERE hidden", "2"),
		mend: "DELETE FROM objeto_columnas", undo: disallow("fobjeto = 'items'") + "DROP MATERIALIZED VIEW items",
	}, {
		name: "a partition named exactly", spoil: allow("SALES", "SELECT", "sale_all"),
		want: []string{"warning partition-goes-round public.sale_all [SALES]"}, shows: sees("ana", "SELECT count(*) FROM sale_all", "2"),
		mend: `UPDATE usuarioperfil_objetos SET ffiltro = '` + ownRows + `' WHERE fobjeto = 'sale_all'`, undo: disallow("fobjeto = 'sale_all'"),
	}, {
		name:  "a view brings a definer",
		spoil: definer + `REVOKE ALL ON FUNCTION takings FROM PUBLIC; CREATE VIEW totals AS SELECT takings(); ` + allow("SALES", "SELECT", "tot*"),
		want:  []string{"warning definer-goes-round public.takings() [SALES, since public.totals calls it]"}, shows: sees("ana", "TABLE totals", "30"),
		mend: disallow("fobjeto = 'tot*'"), undo: "DROP FUNCTION takings CASCADE",
	}, {
		name: "a definer named exactly", spoil: definer + allow("SALES", "EXECUTE", "takings"),
		want: []string{"warning definer-goes-round public.takings() [SALES]"}, shows: sees("ana", "SELECT takings()", "30"), mend: "ALTER ROUTINE takings SECURITY INVOKER",
	}, {
		name:  "the same, promoted",
		spoil: `INSERT INTO usuarioperfil (fcodigo, fdescripcion) VALUES ('EXTRA', ''); ` + allow("EXTRA", "SELECT", "sale") + allow("EXTRA", "PROMOTE", "takings"),
		want:  []string{"info definer-goes-round public.takings() [SALES]"}, shows: sees("ana", "SELECT takings()", "30"),
		mend: noExtra, undo: onlySelect + "DROP FUNCTION takings",
	}, {
		name: "a pattern skips a view", spoil: plainView + "RESET ROLE; " + extraForAna + allow("EXTRA", "SELECT", "public.*"),
		want:  []string{"info pattern-skips public.* of profile EXTRA [public.sales: it would expose public.sale"},
		shows: func(s *scenario.Scenario) { s.Login("ana").Refused("SELECT id FROM sales") },
		mend:  `INSERT INTO usuarioperfil_objetos (fperfil, fobjeto, faccion, fexcluir) VALUES ('EXTRA', 'sales', 'ALL', true)`, undo: noExtra + "DROP VIEW sales",
	}, {
		name: "two profiles that show more than either", spoil: extraForAna + `INSERT INTO usuarioperfil_objetos VALUES ('EXTRA', 'sale', 'SELECT', '{id}')`,
		want: []string{"warning profiles-combine public.sale [ana]"}, shows: sees("ana", "SELECT total FROM sale WHERE id = 2", "20"),
		mend: `INSERT INTO usuario (fcodigo) VALUES ('bob'); UPDATE usuario_perfiles SET fusuario = 'bob' WHERE fperfil = 'EXTRA'`, undo: noExtra,
	}, {
		name: "the same, through a guard", spoil: extraForAna + allow("EXTRA", "SELECT", "sale") + `INSERT INTO objeto_columnas VALUES ('sale', 'total', 'SELECT', 'SALES')`,
		want: []string{"warning profiles-combine public.sale [ana]"}, shows: sees("ana", "SELECT total FROM sale WHERE id = 2", "20"),
		mend: "DELETE FROM objeto_columnas", undo: noExtra,
	}})
}

func TestCheckFindsMistakesInTheModel(t *testing.T) {
	tryFlaws(t, []flaw{{
		name: "write without read", spoil: asOwner + `CREATE TABLE note AS SELECT 1 AS id; ` + allow("SALES", "DELETE", "note") + allow("SALES", "INSERT", "note"),
		want:  []string{"warning write-without-read usuarioperfil_objetos (SALES, note, DELETE) [public.note]"},
		shows: func(s *scenario.Scenario) { s.Login("ana").Refused("DELETE FROM note WHERE id = 1") },
		mend:  extraForAna + allow("EXTRA", "SELECT", "note"), undo: noExtra + onlySelect + "DROP TABLE note",
	}, {
		name: "a write that reaches further", spoil: allow("SALES", "UPDATE", "sale"),
		want: []string{"warning write-beyond-read usuarioperfil_objetos (SALES, sale, UPDATE) [UPDATE on public.sale]"},
		shows: func(s *scenario.Scenario) {
			s.Login("ana").Exec("UPDATE sale SET total = 5")
			s.Owner().Sees("SELECT total FROM sale WHERE seller = 'bob'", "5")
		},
		mend: `UPDATE usuarioperfil_objetos SET ffiltro = '{"$and": [` + ownRows + `, {"total": 1}]}' WHERE faccion = 'UPDATE'`,
	}, {
		name: "the same, by an $or", spoil: `UPDATE usuarioperfil_objetos SET ffiltro = '{"$or": [` + ownRows + `, {"total": 5}]}' WHERE faccion = 'UPDATE'`,
		want: []string{"warning write-beyond-read"}, mend: `INSERT INTO objeto_restricciones VALUES ('sale', 'UPDATE', '` + ownRows + `')`,
		undo: onlySelect + "DELETE FROM objeto_restricciones",
	}, {
		name: "no index", spoil: "DROP INDEX sale_seller_idx", want: []string{"info filter-without-index public.sale.seller"}, mend: "FIX",
	}, {
		name: "no index on a link table", spoil: asOwner + `CREATE TABLE link (id int, login text); CREATE TABLE doc (id int PRIMARY KEY); ` +
			allow("SALES", "SELECT", "doc", `{"id": {"$linked": {"table": "link", "column": "id", "user": "login"}}}`),
		want: []string{"info filter-without-index public.link.login"}, mend: "FIX", undo: disallow("fobjeto = 'doc'"),
	}, {
		name: "an inactive profile", spoil: "UPDATE usuarioperfil SET factivo = false",
		want: []string{"warning inactive-profile profile SALES [ana]"}, shows: sees("ana", "SELECT id FROM sale", "1"), mend: "UPDATE usuarioperfil SET factivo = true",
	}, {
		name: "a profile whose only assignment has ended", spoil: extraForAna + `UPDATE usuario_perfiles SET fhasta = '2001-01-01' WHERE fperfil = 'EXTRA'`,
		want: []string{"info unused-profile profile EXTRA"}, mend: "INSERT INTO usuarioperfil_incluye VALUES ('SALES', 'EXTRA')",
	}, {
		name: "a super profile", spoil: "UPDATE usuarioperfil SET fsuper = true WHERE fcodigo = 'EXTRA'",
		want: []string{"info super-profile profile EXTRA [ana]"}, shows: sees("ana", "SELECT count(*) FROM sale", "2"),
	}, {
		name: "which everyone holds", spoil: "INSERT INTO usuario (fcodigo) VALUES ('bob'); UPDATE usuarioperfil SET fpublico = true WHERE fcodigo = 'SALES'",
		want: []string{"error super-profile profile EXTRA"}, shows: sees("bob", "SELECT count(*) FROM sale", "2"),
		mend: noExtra, undo: "UPDATE usuarioperfil SET fpublico = false",
	}, {
		name: "a pattern that matches nothing", spoil: allow("SALES", "SELECT", "archive.*"),
		want: []string{"warning empty-pattern usuarioperfil_objetos (SALES, archive.*, SELECT)"}, mend: asOwner + "CREATE SCHEMA archive CREATE TABLE old ()",
	}, {
		name: "an open problem", spoil: allow("SALES", "SELECT", "gone"),
		want: []string{"error problem usuarioperfil_objetos (SALES, gone, SELECT)"}, mend: disallow("fobjeto = 'gone'"),
	}, {
		name: "a profile that edits permissions", spoil: allow("SALES", "INSERT", "permsync.usuario_perfiles"),
		want:  []string{"warning edits-permissions profile SALES [permsync.usuario_perfiles]"},
		shows: sees("ana", "INSERT INTO permsync.usuario_perfiles VALUES ('bob', 'SALES')"),
	}, {
		name: "within a filter", spoil: `UPDATE usuarioperfil_objetos SET ffiltro = '{"fperfil": "SALES"}' WHERE faccion = 'INSERT'`,
		want: []string{"info edits-permissions profile SALES"}, mend: "UPDATE usuarioperfil_objetos SET faccion = 'SELECT'",
	}})
}
