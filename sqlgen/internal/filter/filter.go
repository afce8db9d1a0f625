// Package filter compiles a row filter from JSON to the condition of a policy.
//
// Whatever it accepts can be run by any user without an error: it checks each constant against the
// column's type, and ValueType.Read does the same for each user's values. The logic is SQL's. A value
// that the user lacks is NULL, so a test of it is unknown, stays unknown under NOT, and matches no row.
package filter

import (
	"bytes"
	"encoding/json"
	"errors"

	"github.com/permsync/permsync/internal/rolename"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// The limits of a filter.
const (
	largestFilter = 64 << 10 // bytes of JSON
	deepestFilter = 32       // levels of objects and lists
)

// Filter is a row filter compiled for one table.
type Filter struct {
	SQL       string
	Columns   []string // the table's columns by which a plain index would find one user's rows
	Personal  bool     // it compares some column with the user's values, links or visible parents
	Functions []*schema.Object
	Links     []*Link
	Parents   []Parent
	Values    map[schema.ValueKey]ValueType // those of the user that it reads
}

// Env is what a filter can refer to besides its own table.
type Env struct {
	Lookup objects.Lookup
	Names  rolename.Names
	Worker string
	// FindColumn resolves every column name that a filter spells out, in whichever table. Nil means objects.FindColumn.
	FindColumn func(table *schema.Object, name string) (*schema.Column, error)
	Memo       *Memo // optional
}

// compiler fills in a Filter. It is passed by value, so a method can change a field for what it calls.
type compiler struct {
	*Filter
	env     Env
	made    *compilation
	table   *schema.Object
	negated bool  // somewhere under a $not
	link    *Link // set inside the query of a $linked
}

// Compile turns a filter's JSON into a condition on one table. Its errors have a fix.
func (env Env) Compile(source json.RawMessage, table *schema.Object) (*Filter, error) {
	if table.Kind != schema.Table {
		return nil, problem.Errorf("filter the tables under it, and make a view security_invoker", "%s is a %s, which cannot have row security", table, table.Kind)
	}
	if env.FindColumn == nil {
		env.FindColumn = objects.FindColumn
	}
	if f := env.Memo.find(env, source, table); f != nil {
		return f, nil
	}
	f := &Filter{Values: map[schema.ValueKey]ValueType{}}
	c := compiler{Filter: f, env: env, made: &compilation{filter: f}, table: table}
	err := checkFilterSize(source)
	if err == nil {
		c.SQL, err = c.condition(source)
	}
	if _, hasFix := errors.AsType[*problem.Fault](err); err != nil && !hasFix {
		err = problem.Errorf("correct ffiltro", "the filter is malformed: %v", err)
	}
	if err != nil {
		return nil, err
	}
	env.Memo.add(source, table, c.made)
	return f, nil
}

func checkFilterSize(source json.RawMessage) error {
	if len(source) > largestFilter {
		return problem.Errorf("use $linked for a long list", "the filter is too large: it has %d bytes and the limit is %d", len(source), largestFilter)
	}
	if bytes.Count(source, []byte("{"))+bytes.Count(source, []byte("[")) <= deepestFilter {
		return nil // too few brackets to be too deep, which spares most filters a second reading
	}
	tokens := json.NewDecoder(bytes.NewReader(source))
	tokens.UseNumber()
	for depth := 0; depth <= deepestFilter; {
		switch token, err := tokens.Token(); {
		case err != nil:
			return err
		case token == json.Delim('{') || token == json.Delim('['):
			depth++
		case token == json.Delim('}') || token == json.Delim(']'):
			depth--
		}
		if depth == 0 {
			return nil
		}
	}
	return problem.Errorf("flatten it", "the filter is too deep: the limit is %d levels", deepestFilter)
}
