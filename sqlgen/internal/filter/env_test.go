package filter

import (
	"strings"

	"github.com/permsync/permsync/internal/rolename"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
)

func builtIn(name string) *schema.Type { return &schema.Type{Schema: "pg_catalog", Name: name} }

func arrayType(element *schema.Type) *schema.Type {
	return &schema.Type{Schema: element.Schema, Name: "_" + element.Name, Element: element}
}

// testEnv has the table sale, with a column of each family of types, and what its filters can name.
// Each sale belongs to an invoice, whose key is (org, no).
func testEnv() (Env, *schema.Object) {
	state := &schema.Type{Schema: "public", Name: "state", Labels: []string{"open", "it's\nshut"}}
	columns := []schema.Column{
		{Name: `Odd "name'); --`, Type: builtIn("text")},
		{Name: "state", Type: state},
		{Name: "mail", Type: &schema.Type{Schema: "public", Name: "citext"}},
		{Name: "teams", Type: arrayType(builtIn("int4"))},
		{Name: "codes", Type: arrayType(builtIn("varchar"))},
		{Name: "nets", Type: arrayType(builtIn("cidr"))},
		{Name: "moods", Type: arrayType(state)},
		{Name: "path", Type: builtIn("text")},
		{Name: "loose", Type: builtIn("text"), Collation: schema.Collation{OID: 20000}},
		{Name: "french", Type: builtIn("text"), Collation: schema.Collation{OID: 20001, Deterministic: true}},
		{Name: "org", Type: builtIn("int4")},
		{Name: "no", Type: builtIn("int4")},
	}
	for name := range strings.FieldsSeq("text bpchar int2 int4 int8 numeric float8 bool uuid date time timestamp timestamptz inet jsonb json") {
		columns = append(columns, schema.Column{Name: name, Type: builtIn(name)})
	}
	function := func(name string, types ...*schema.Type) *schema.Object {
		return &schema.Object{Kind: schema.Function, Name: name, Routine: &schema.Routine{Types: types, ReturnsBool: true}}
	}
	table := func(name string, indexes ...schema.Index) *schema.Object {
		return &schema.Object{Kind: schema.Table, Name: name, Columns: columns, Indexes: indexes}
	}
	key := []string{"org", "no"}
	invoice := table("invoice", schema.Index{Columns: key, Unique: true}, schema.Index{Columns: []string{"uuid"}, Unique: true})
	sale := table("sale", schema.Index{Columns: []string{"path"}, ByteOrder: schema.PatternOps})
	sale.ForeignKeys = []schema.ForeignKey{{Name: "of_invoice", Columns: key, Parent: invoice, ParentColumns: key}}
	all := []*schema.Object{ // sorted by name, as in a catalog
		function("allowed", builtIn("int4"), builtIn("text")), function("any_of", arrayType(builtIn("int4"))), invoice, sale, table("shop"),
	}
	for _, o := range all {
		o.Schema, o.Origin, o.Reachable = "public", schema.Application, true
	}
	catalog := &schema.Catalog{Objects: append(all, &schema.Object{Kind: schema.Schema, Name: "public"})}
	return Env{Names: rolename.New("ps_"), Lookup: objects.NewLookup(catalog)}, sale
}
