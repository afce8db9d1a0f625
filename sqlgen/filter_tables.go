package sqlgen

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/permsync/permsync/schema"
)

// linked compiles $linked. An array from a subquery is computed once and can drive an index, which
// IN (SELECT …) cannot do inside a policy.
func (c compiler) linked(col operand, source json.RawMessage) (string, error) {
	o, _ := asObject(source)
	table, hasTable := asString(o["table"])
	column, hasColumn := asString(o["column"])
	user, hasUser := asString(o["user"])
	if !hasTable || !hasColumn || !hasUser || len(o) != 3 {
		return "", fmt.Errorf(`$linked takes {"table": …, "column": …, "user": …}`)
	}
	l, err := c.s.newLink(table, column, user)
	if err != nil {
		return "", err
	}
	if err := col.checkMatches(l.value); err != nil {
		return "", err
	}
	c.links, c.values[l.key], c.columns = append(c.links, l), l.user.typ, append(c.columns, col.column.Name)
	term := fmt.Sprintf("%s %s ANY (ARRAY(SELECT value FROM permsync.%s))", col.sql, col.typ.operator("="), ident(l.name))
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
	text, _ := asString(source)
	parts, rest, err := scanParts(text)
	if err != nil || rest != "" || len(parts) < 2 || len(parts) > 3 || parts[len(parts)-1].isPattern() {
		return "", fmt.Errorf(`$visible takes "schema.table.column"`)
	}
	name := objectName{schema: namePart{pieces: []string{"public"}, quoted: true}, name: parts[len(parts)-2]}
	if len(parts) == 3 {
		name.schema = parts[0]
	}
	parent, err := c.s.lookup.relation(name)
	if err != nil {
		return "", err
	}
	alias := "parent"
	if c.table.Name == alias {
		alias = "other"
	}
	key, err := columnOf(parent, alias+".", parts[len(parts)-1].text())
	if err == nil {
		err = col.checkMatches(key)
	}
	if err == nil && parent.Kind != schema.Table {
		err = faultf("name a table", "$visible cannot follow %s, a %s", parent, parent.Kind)
	}
	if err != nil {
		return "", err
	}
	c.parents, c.columns = append(c.parents, parentKey{parent, key.column.Name}), append(c.columns, col.column.Name)
	term := fmt.Sprintf("EXISTS (SELECT FROM %s %s WHERE %s %s %s.%s)", parent, alias, key.sql, col.typ.operator("="), ident(c.table.Name), col.sql)
	return c.unknownUnless(term, col.sql), nil
}
