package filter

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// Parent is the table that a $visible follows, and the key by which it does.
type Parent struct {
	Table   *schema.Object
	Named   string   // the parent's column that the filter names
	Columns []string // the parent's columns in the whole key
	Child   []string // the filtered table's columns, in the same order
	Unique  bool     // the key finds at most one parent row
	Few     bool     // the filter lists the visible parents first, and finds their children by an index
	Negated bool     // it is under a $not, where Few is never set
}

// visible compiles $visible. Its subqueries run as the user, so the parent's own policies apply to them.
//
// PostgreSQL never turns a policy's subquery into a join, so no one form suits every query. EXISTS costs
// a look-up of the parent for each row that a query reads. The form for few parents costs a scan of the
// visible parents for each query, and then reads only their children.
func (c compiler) visible(col operand, source json.RawMessage) (string, error) {
	if err := c.checkOutsideLink("$visible"); err != nil {
		return "", err
	} else if col.isPart {
		return "", fmt.Errorf("$visible takes a whole column, not a $path")
	}
	c.made.ownTableOnly = true
	p, err := c.parent(col.Column, source)
	if err != nil {
		return "", err
	}
	alias := "parent"
	if c.table.Name == alias {
		alias = "other"
	}
	from := "FROM " + p.Table.String() + " " + alias
	var columns, joins, terms []string
	for i := range p.Columns {
		child, key := columnOperand("", c.table.Column(p.Child[i])), columnOperand(alias+".", p.Table.Column(p.Columns[i]))
		if err := checkJoinable(child, key); err != nil {
			return "", err
		}
		equals := " " + child.typ.operator("=") + " "
		columns, joins = append(columns, child.sql), append(joins, key.sql+equals+sqltext.Ident(c.table.Name)+"."+child.sql)
		if p.Few {
			terms = append(terms, child.sql+equals+"ANY (ARRAY(SELECT "+key.sql+" "+from+"))")
		}
	}
	if !p.Few || len(p.Columns) > 1 { // a list for each column of a key lets through pairs that no one parent has
		terms = append(terms, "EXISTS (SELECT "+from+" WHERE "+strings.Join(joins, " AND ")+")")
	}
	c.Parents = append(c.Parents, p)
	c.findsRowsBy(c.leadingColumn(p.Child))
	return c.unknownUnless(Combine(terms, " AND "), columns...), nil
}

// checkJoinable also accepts two bytea columns: no value has to be checked for a join.
func checkJoinable(child, key operand) error {
	isBytea := func(t *schema.Type) bool { return t.Schema == "pg_catalog" && t.Name == "bytea" }
	if isBytea(child.Column.Type) && isBytea(key.Column.Type) {
		return nil
	}
	return child.checkMatches(key)
}

// leadingColumn picks the column of a key that starts an index, or else the first.
func (c compiler) leadingColumn(names []string) operand {
	i := slices.IndexFunc(names, func(name string) bool { return c.table.Column(name).Indexed })
	return columnOperand("", c.table.Column(names[max(i, 0)]))
}

// parent reads the operand of $visible: "schema.table.column", or {"parent": that, "few": true}.
func (c compiler) parent(child *schema.Column, source json.RawMessage) (p Parent, err error) {
	malformed := fmt.Errorf(`$visible takes "schema.table.column", or {"parent": "schema.table.column", "few": true}`)
	if o, isObject := AsObject(source); isObject {
		few := string(o["few"])
		delete(o, "few")
		if len(o) != 1 || !slices.Contains([]string{"", "true", "false"}, few) {
			return p, malformed
		}
		source, p.Few = o["parent"], few == "true" && !c.negated
	}
	text, _ := AsString(source)
	table, column, ok := parseColumnName(text)
	if !ok {
		return p, malformed
	}
	if p.Table, err = c.env.Lookup.Relation(table); err != nil {
		return p, err
	} else if p.Table.Kind != schema.Table {
		return p, problem.Errorf("name a table", "$visible cannot follow %s, a %s", p.Table, p.Table.Kind)
	}
	key, err := c.env.FindColumn(p.Table, column)
	if err != nil {
		return p, err
	}
	p.Named, p.Negated = key.Name, c.negated
	p.Columns, p.Child = []string{key.Name}, []string{child.Name}
	return p.withWholeKey(c.table)
}

// parseColumnName reads schema.table.column, or table.column for the schema public.
func parseColumnName(text string) (table objects.Name, column string, ok bool) {
	parts, rest, err := objects.ScanParts(text)
	if err != nil || rest != "" {
		return table, "", false
	}
	if len(parts) == 2 {
		parts = slices.Insert(parts, 0, objects.NamePart{Pieces: []string{"public"}, Quoted: true})
	}
	if len(parts) != 3 || parts[2].IsPattern() {
		return table, "", false
	}
	return objects.Name{Schema: parts[0], Name: parts[1]}, parts[2].Text(), true
}
