package filter

import (
	"fmt"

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
	if name == "login" && typ.Cast() == "text" { // needs no stored value
		o.sql = "(SELECT permsync.caller_login(" + sqltext.Literals([]string{c.env.Names.Prefix, c.env.Names.Stem}) + "))"
	} else {
		key := schema.ValueKey{Name: name, Type: typ.Cast()}
		c.Values[key] = typ
		o.sql = "(SELECT permsync.caller_value(" + sqltext.Literals([]string{key.Name, key.Type}) + ")::" + key.Type + ")"
	}
	if c.link != nil {
		o.sql = c.link.takes(Argument{SQL: o.sql, Type: typ.Cast()})
	}
	return o, nil
}
