package filter

import (
	"fmt"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

const linkPrefix = "link:"

// Link is a view of the caller's rows in a link table. The worker owns it, so users need no access to the table.
type Link struct {
	Name        string
	Table       *schema.Object
	value, User operand
	key         schema.ValueKey
	Query       string

	View   *schema.Object
	Reason string
}

// IsLinkView is true of a view that permsync made for $linked.
func IsLinkView(o *schema.Object) bool {
	return o.Origin == schema.Permsync && o.Kind == schema.View && strings.HasPrefix(o.Name, linkPrefix)
}

func (env Env) newLink(table, column, user string) (*Link, error) {
	name, err := objects.ParseName(table)
	if err != nil {
		return nil, err
	}
	l := &Link{}
	if l.Table, err = env.Lookup.Relation(name); err != nil {
		return nil, err
	} else if !l.Table.Reachable {
		return nil, objects.Unreachable(l.Table, env.Worker)
	} else if l.Table.RowSecurity && l.Table.ForceRowSecurity || l.Table.Invoker {
		return nil, problem.Errorf("link through a plain table", "%s forces row security or is an invoker view, so the worker cannot read it for users", l.Table)
	}
	if l.value, err = columnOf(l.Table, "l.", column); err != nil {
		return nil, err
	}
	if l.User, err = columnOf(l.Table, "l.", user); err != nil {
		return nil, err
	}
	l.key = schema.ValueKey{Name: "key", Type: l.User.typ.SQL}
	l.Query = fmt.Sprintf("SELECT %s::%s AS value FROM %s l\n    WHERE %[1]s IS NOT NULL AND %[4]s %s %s", l.value.sql, l.value.typ.SQL, l.Table,
		l.User.sql, l.User.typ.operator("="), valueSQL(l.key))
	l.Name = sqltext.HashedName(linkPrefix+l.Table.Name, ":", l.Query)
	return l, l.User.checkComparable()
}
