package filter

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
)

// userValue compiles {"$user": name}. Every use of the caller in a policy or a link view is written
// here, and both functions that it calls ask permsync.caller() who that is. As a subquery, the value
// is computed once for each query.
func (c compiler) userValue(name string, typ ValueType) (operand, error) {
	if name == "" || len(name) > objects.LongestLabel {
		return operand{}, fmt.Errorf("$user takes login, key or the name of an attribute")
	}
	o := operand{typ: typ, user: name}
	// The login needs no stored value, except in a link's query, which runs in a definer function.
	if name == "login" && typ.Cast() == "text" && c.link == nil {
		o.sql = "(SELECT permsync.caller_login(" + sqltext.Literals([]string{c.env.Names.Prefix, c.env.Names.Stem}) + "))"
	} else {
		key := schema.ValueKey{Name: name, Type: typ.Cast()}
		c.Values[key] = typ
		o.sql = "(SELECT permsync.caller_value(" + sqltext.Literals([]string{key.Name, key.Type}) + ")::" + key.Type + ")"
	}
	if c.link != nil && !slices.Contains(c.link.userValues, o.sql) {
		c.link.userValues = append(c.link.userValues, o.sql)
	}
	return o, nil
}
