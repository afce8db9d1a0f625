package stories

import (
	"fmt"
	"slices"
	"testing"

	"github.com/permsync/permsync/internal/audit/loosename"
	"github.com/permsync/permsync/internal/sqltext"
)

// A name is read in three places: by the worker in a row, by the SQL function can, and by searches of the log.
func TestNamesMeanTheSameInGoAndSQL(t *testing.T) {
	s := once(t)
	s.App(`CREATE SCHEMA "Mixed"; CREATE SCHEMA "a.b"; CREATE SCHEMA twin; CREATE SCHEMA "Twin";
		CREATE TABLE "Member" (); CREATE TABLE "Mixed"."Año ""x""" (); CREATE TABLE "a.b".c (); CREATE TABLE "Dup" (); CREATE TABLE "DUP" ();
		CREATE TYPE mood AS ENUM (); CREATE TYPE "real" AS ENUM (); CREATE TYPE "Mixed"."Kind" AS ENUM ()`)
	for _, types := range []string{
		"", "real", "float8", "float4[]", "int, text", "varchar", "bpchar", `"char"`, "interval", "timestamptz", "time", "numeric", "varbit",
		"mood", `public."real"`, `"Mixed"."Kind"[]`,
	} {
		s.App("CREATE FUNCTION f(" + types + ") RETURNS int LANGUAGE sql RETURN 1")
	}
	cases := []struct{ written, means string }{
		{"ventas.sale", "ventas.sale"}, {" VENTAS . Sale ", "ventas.sale"}, {"user_store", "public.user_store"}, {"sale", ""},
		{"member", `public."Member"`}, {`"member"`, ""}, {`mixed."Año ""x"""`, `"Mixed"."Año ""x"""`}, {`"a.b".c`, `"a.b".c`},
		{"dup", ""}, {`"DUP"`, `public."DUP"`}, {"a.b.c", ""}, {`"ventas`, ""}, {"ventas.sale()", ""}, {"ventas.sale WITH id", ""},
		{"rrhh.", "rrhh"}, {"mixed .", `"Mixed"`}, {`"a.b".`, `"a.b"`}, {"Twin.", "twin"}, {`"Twin".`, `"Twin"`}, {`"mixed".`, ""},
		{"f()", "public.f()"}, {"f( )", "public.f()"}, {"f(int)", ""}, {"F(INTEGER , text)", "public.f(integer,text)"}, {"f(int,,text)", ""},
		{"f(float(10))", "public.f(real)"}, {"f(float (24))", "public.f(real)"}, {"f(float(25))", "public.f(double precision)"},
		{"f(float)", "public.f(double precision)"}, {"f(pg_catalog.float8)", "public.f(double precision)"}, {"f(real)", "public.f(real)"},
		{"f(float(1)[3][])", "public.f(real[])"}, {"f(real ARRAY[2])", "public.f(real[])"},
		{"f(national char varying(5))", "public.f(character varying)"}, {"f(nchar)", "public.f(character)"}, {"f(char(3))", "public.f(character)"},
		{`f("char")`, `public.f("char")`}, {"f(pg_catalog.char)", `public.f("char")`}, {"f(interval day to second(3))", "public.f(interval)"},
		{"f(timestamp(3) with time zone)", "public.f(timestamp with time zone)"}, {"f(time)", "public.f(time without time zone)"},
		{"f(dec(10, 2))", "public.f(numeric)"}, {"f(bit varying(3))", "public.f(bit varying)"}, {"f(Mood)", "public.f(public.mood)"},
		{`f("mood")`, "public.f(public.mood)"}, {"f(public.real)", `public.f(public."real")`}, {`f("real")`, `public.f(public."real")`},
		{`f("Mixed"."Kind"[])`, `public.f("Mixed"."Kind"[])`}, {`f("Mixed"."Kind" ARRAY)`, `public.f("Mixed"."Kind"[])`},
	}
	for i, c := range cases {
		for _, action := range []string{"ALL", "USAGE"} {
			s.Allow(fmt.Sprint("p", i), action, c.written)
		}
	}
	s.Pass()
	editor := s.Editor()
	editor.Exec("SET search_path = pg_catalog")
	for i, c := range cases {
		want := slices.DeleteFunc([]string{c.means}, func(name string) bool { return name == "" })
		granted := editor.Rows(`
			WITH objects(name, acl) AS (
				SELECT oid::regclass::text, relacl FROM pg_class WHERE relkind = 'r' UNION ALL SELECT oid::regprocedure::text, proacl FROM pg_proc
				UNION ALL SELECT oid::regnamespace::text, nspacl FROM pg_namespace WHERE $2 LIKE '%.')
			SELECT DISTINCT name FROM objects, aclexplode(acl) a WHERE a.grantee = $1::text::regrole`, fmt.Sprint("ps_p", i), c.written)
		found := editor.Rows(`
			SELECT CASE kind WHEN 'F' THEN id::regprocedure::text ELSE id::regclass::text END FROM permsync.find_object($1)
			UNION ALL SELECT id::regnamespace::text FROM permsync.find_schema($1) id WHERE id IS NOT NULL`, c.written)
		if !slices.Equal(granted, want) || !slices.Equal(found, want) {
			t.Errorf("%s: the worker granted %q and SQL found %q, want %q", sqltext.Literal(c.written), granted, found, want)
		}
		if isSchema := c.written[len(c.written)-1] == '.'; c.means != "" && !isSchema && !loosename.Parse(c.written).Meets(loosename.Parse(c.means)) {
			t.Errorf("a search for %s misses a row that says %s", c.means, c.written)
		}
	}
}
