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

const (
	linkPrefix = "link:"
	linkAlias  = "l"
)

// Link is a view of the caller's rows in a link table. The worker owns it, so users need no access to the table.
type Link struct {
	Name  string
	Table *schema.Object
	User  operand // the column that holds the user's key
	Query string  // it has one column, named value

	View   *schema.Object
	Reason string

	value      operand
	userValues []string // the SQL of each value of the user that Query reads
}

// IsLinkView is true of a view that permsync made for $linked.
func IsLinkView(o *schema.Object) bool {
	return o.Origin == schema.Permsync && o.Kind == schema.View && strings.HasPrefix(o.Name, linkPrefix)
}

// linkSpec is the operand of $linked.
type linkSpec struct {
	table, column, user string
	where               json.RawMessage
}

func parseLinkSpec(source json.RawMessage) (spec linkSpec, err error) {
	o, _ := AsObject(source)
	spec.where = o["where"]
	delete(o, "where")
	ok := len(o) == 3
	for key, into := range map[string]*string{"table": &spec.table, "column": &spec.column, "user": &spec.user} {
		var isString bool
		*into, isString = AsString(o[key])
		ok = ok && isString
	}
	if !ok {
		return spec, fmt.Errorf(`$linked takes {"table": …, "column": …, "user": …}, and optionally "where"`)
	}
	return spec, nil
}

// linked compiles $linked. An array from a subquery is computed once and can drive an index, which
// IN (SELECT …) cannot do inside a policy.
func (c compiler) linked(col operand, source json.RawMessage) (string, error) {
	if err := c.checkOutsideLink("$linked"); err != nil {
		return "", err
	}
	spec, err := parseLinkSpec(source)
	if err != nil {
		return "", err
	}
	l, err := c.newLink(spec)
	if err != nil {
		return "", err
	}
	if err := col.checkMatches(l.value); err != nil {
		return "", err
	}
	c.Links = append(c.Links, l)
	c.findsRowsBy(col)
	term := fmt.Sprintf("%s %s ANY (ARRAY(SELECT value FROM permsync.%s))", col.sql, col.typ.operator("="), sqltext.Ident(l.Name))
	return c.unknownUnless(term, append([]string{col.sql}, l.userValues...)...), nil
}

// checkOutsideLink keeps functions and other tables out of a link's "where", which runs with more rights than the user has.
func (c compiler) checkOutsideLink(operator string) error {
	if c.link != nil {
		return problem.Errorf("link through a view that has that condition", `the "where" of a $linked cannot use %s`, operator)
	}
	return nil
}

func (c compiler) newLink(spec linkSpec) (*Link, error) {
	table, err := c.env.linkTable(spec.table)
	if err != nil {
		return nil, err
	}
	l := &Link{Table: table}
	c.table, c.negated, c.link = table, false, l
	if l.Query, err = c.linkQuery(spec); err != nil {
		return nil, err
	}
	l.Name = sqltext.HashedName(linkPrefix+table.Name, ":", l.Query)
	return l, nil
}

func (env Env) linkTable(written string) (*schema.Object, error) {
	name, err := objects.ParseName(written)
	if err != nil {
		return nil, err
	}
	table, err := env.Lookup.Relation(name)
	if err != nil {
		return nil, err
	}
	switch forcesRowSecurity := table.RowSecurity && table.ForceRowSecurity; {
	case !table.Reachable:
		return nil, objects.Unreachable(table, env.Worker)
	case forcesRowSecurity || table.Invoker:
		return nil, problem.Errorf("link through a plain table", "%s forces row security or is an invoker view, so the worker cannot read it for users", table)
	}
	return table, nil
}

func (c compiler) linkQuery(spec linkSpec) (query string, err error) {
	l := c.link
	if l.value, err = c.column(spec.column); err != nil {
		return "", err
	}
	if l.User, err = c.column(spec.user); err != nil {
		return "", err
	}
	isTheUsers, err := c.compare(l.User, "=", json.RawMessage(`{"$user": "key"}`))
	if err != nil {
		return "", err
	}
	query = fmt.Sprintf("SELECT %s::%s AS value FROM %s %s\n    WHERE %[1]s IS NOT NULL AND %[5]s", l.value.sql, l.value.typ.SQL, l.Table, linkAlias, isTheUsers)
	if spec.where == nil {
		return query, nil
	}
	where, err := c.condition(spec.where)
	if err != nil {
		return "", fmt.Errorf(`in the "where" of $linked, %w`, err)
	}
	return query + " AND " + where, nil
}
