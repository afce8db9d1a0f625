package filter

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// linked compiles $linked. An array from a subquery is computed once and can drive an index, which
// IN (SELECT …) cannot do inside a policy.
func (c compiler) linked(col operand, source json.RawMessage) (string, error) {
	o, _ := AsObject(source)
	table, hasTable := AsString(o["table"])
	column, hasColumn := AsString(o["column"])
	user, hasUser := AsString(o["user"])
	if !hasTable || !hasColumn || !hasUser || len(o) != 3 {
		return "", fmt.Errorf(`$linked takes {"table": …, "column": …, "user": …}`)
	}
	l, err := c.env.newLink(table, column, user)
	if err != nil {
		return "", err
	}
	if err := col.checkMatches(l.value); err != nil {
		return "", err
	}
	c.Links, c.Values[l.key], c.Columns = append(c.Links, l), l.User.typ, append(c.Columns, col.Column.Name)
	term := fmt.Sprintf("%s %s ANY (ARRAY(SELECT value FROM permsync.%s))", col.sql, col.typ.operator("="), sqltext.Ident(l.Name))
	return c.unknownUnless(term, col.sql, valueSQL(l.key)), nil
}

// unknownUnless makes a term unknown when a value is NULL. That matters only under NOT, and costs the index.
func (c compiler) unknownUnless(term string, values ...string) string {
	if !c.negated {
		return term
	}
	return whenPresent(term, values)
}

func whenPresent(term string, values []string) string {
	return "CASE WHEN " + strings.Join(values, " IS NOT NULL AND ") + " IS NOT NULL THEN " + term + " END"
}

// visible compiles $visible. The subquery runs as the user, so the parent's own policies apply to it.
func (c compiler) visible(col operand, source json.RawMessage) (string, error) {
	text, _ := AsString(source)
	parts, rest, err := objects.ScanParts(text)
	if err != nil || rest != "" || len(parts) < 2 || len(parts) > 3 || parts[len(parts)-1].IsPattern() {
		return "", fmt.Errorf(`$visible takes "schema.table.column"`)
	}
	name := objects.Name{Schema: objects.NamePart{Pieces: []string{"public"}, Quoted: true}, Name: parts[len(parts)-2]}
	if len(parts) == 3 {
		name.Schema = parts[0]
	}
	parent, err := c.env.Lookup.Relation(name)
	if err != nil {
		return "", err
	}
	alias := "parent"
	if c.table.Name == alias {
		alias = "other"
	}
	key, err := columnOf(parent, alias+".", parts[len(parts)-1].Text())
	if err == nil {
		err = col.checkMatches(key)
	}
	if err == nil && parent.Kind != schema.Table {
		err = problem.Errorf("name a table", "$visible cannot follow %s, a %s", parent, parent.Kind)
	}
	if err != nil {
		return "", err
	}
	c.Parents, c.Columns = append(c.Parents, parentKey{parent, key.Column.Name}), append(c.Columns, col.Column.Name)
	term := fmt.Sprintf("EXISTS (SELECT FROM %s %s WHERE %s %s %s.%s)", parent, alias, key.sql, col.typ.operator("="), sqltext.Ident(c.table.Name), col.sql)
	return c.unknownUnless(term, col.sql), nil
}
