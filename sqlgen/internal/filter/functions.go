package filter

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// call compiles $fn, with the one overload that takes the arguments.
func (c compiler) call(nameSource, argumentSource json.RawMessage) (string, error) {
	text, isString := AsString(nameSource)
	arguments, isList := AsList(argumentSource)
	name, err := objects.ParseName(text)
	if !isString || err != nil || name.IsPattern() || !isList && argumentSource != nil {
		return "", fmt.Errorf(`$fn takes the name of a function, and "args" a list`)
	}
	overloads, err := c.env.Lookup.Exact(name)
	if err != nil {
		return "", err
	}
	err = problem.Errorf("correct args", "no function %s takes %d arguments", sqltext.Qualified(overloads[0].Schema, overloads[0].Name), len(arguments))
	var fitting []*schema.Object
	for _, f := range overloads {
		if f.Routine == nil || len(f.Routine.Types) != len(arguments) {
			continue
		}
		trial := c
		trial.Filter = &Filter{Values: maps.Clone(c.Values)}
		if _, err = trial.callOne(f, arguments); err == nil {
			fitting = append(fitting, f)
		}
	}
	switch len(fitting) {
	case 0:
		return "", err
	case 1:
		return c.callOne(fitting[0], arguments)
	}
	return "", problem.Errorf("write the argument types after the name", "the arguments fit both %s and %s", fitting[0], fitting[1])
}

func (c compiler) callOne(f *schema.Object, sources []json.RawMessage) (string, error) {
	if err := c.checkCallable(f); err != nil {
		return "", err
	}
	var arguments, ofUser []string
	perRow := false
	for i, source := range sources {
		a, err := c.argument(f.Routine.Types[i], source)
		if err != nil {
			return "", fmt.Errorf("for argument %d of %s, %w", i+1, f, err)
		}
		arguments, perRow = append(arguments, a.sql), perRow || a.Column != nil
		if a.ofUser {
			ofUser = append(ofUser, a.sql)
		}
	}
	if !slices.Contains(c.Functions, f) {
		c.Functions = append(c.Functions, f)
	}
	term := sqltext.Qualified(f.Schema, f.Name) + "(" + strings.Join(arguments, ", ") + ")"
	if ofUser != nil {
		term = whenPresent(term, ofUser)
	}
	if !perRow {
		term = "(SELECT " + term + ")"
	}
	return term, nil
}

func (c compiler) checkCallable(f *schema.Object) error {
	switch {
	case f.Origin != schema.Application:
		return problem.Errorf("wrap it in a function of the application", "%s is not an application function", f)
	case f.Kind != schema.Function || !f.Routine.ReturnsBool:
		return problem.Errorf("name a function that returns one boolean", "%s does not return a boolean", f)
	case f.Routine.Volatile:
		return problem.Errorf("declare it STABLE or IMMUTABLE", "%s is volatile", f)
	case !f.Reachable && f.ACL.Of(schema.Public) == 0:
		return objects.Unreachable(f, c.env.Worker)
	}
	return nil
}

// argument casts to the parameter's type, so that the server picks the same overload.
func (c compiler) argument(parameter *schema.Type, source json.RawMessage) (operand, error) {
	typ, cast := valueTypeOf(parameter), "::"+sqltext.Qualified(parameter.Schema, parameter.Name)
	if o, _ := AsObject(source); o["$col"] == nil && (typ.SQL == "" || parameter.Domain || parameter.Name == "cidr") {
		return operand{}, fmt.Errorf("only a $col can be passed: a value of that type cannot be checked beforehand")
	}
	a, err := c.operand(typ, source)
	switch {
	case err != nil:
		return a, err
	case a.Column == nil:
		a.sql = "(" + a.sql + ")" + cast
	case parameter.Name != "" && a.Column.Type.Schema == parameter.Schema && a.Column.Type.Name == parameter.Name &&
		(!parameter.Domain || a.Column.Type == parameter):
	case (typ.family == numbers || typ.family == texts) && typ.family == a.typ.family && typ.rank >= a.typ.rank && !parameter.Domain:
		a.sql += cast
	default:
		return a, fmt.Errorf("column %s has the wrong type", sqltext.Ident(a.Column.Name))
	}
	return a, nil
}
