package filter

import (
	"cmp"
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
	if err := c.checkOutsideLink("$fn"); err != nil {
		return "", err
	}
	text, isString := AsString(nameSource)
	arguments, isList := AsList(argumentSource)
	name, err := objects.ParseName(text)
	namesOneFunction := isString && err == nil && !name.IsPattern()
	if hasBadArguments := argumentSource != nil && !isList; !namesOneFunction || hasBadArguments {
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
		a, values, err := c.argument(f.Routine.Types[i], source)
		if err != nil {
			return "", fmt.Errorf("for argument %d of %s, %w", i+1, f, err)
		}
		arguments, perRow = append(arguments, a.sql), perRow || a.Column != nil
		ofUser = append(ofUser, values...)
	}
	if !slices.Contains(c.Functions, f) {
		c.Functions = append(c.Functions, f)
	}
	term := sqltext.Qualified(f.Schema, f.Name) + "(" + strings.Join(arguments, ", ") + ")"
	term = whenPresent(term, ofUser)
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

// argument compiles one argument, and lists the values of the user in it. It casts to the parameter's
// type, so that the server picks the same overload.
func (c compiler) argument(parameter *schema.Type, source json.RawMessage) (a operand, ofUser []string, err error) {
	o, _ := AsObject(source)
	if o["$col"] != nil {
		if a, err = c.operand(ValueType{}, source); err == nil {
			a, err = columnArgument(parameter, a)
		}
		return a, nil, err
	}
	element := cmp.Or(parameter.Element, parameter)
	typ := valueTypeOf(element)
	if castCanFail := parameter.Domain || element.Domain || element.Name == "cidr"; typ.SQL == "" || castCanFail {
		return a, nil, fmt.Errorf("only a $col can be passed: a value of that type cannot be checked beforehand")
	}
	var items []operand
	if parameter.Element != nil {
		a.sql, items, err = c.arrayArgument(typ, source)
	} else {
		a, err = c.operand(typ, source)
		items = []operand{a}
	}
	a.sql = "(" + a.sql + ")" + castTo(parameter)
	return a, userValuesIn(items...), err
}

func castTo(t *schema.Type) string { return "::" + sqltext.Qualified(t.Schema, t.Name) }

// arrayArgument compiles a list, or a list attribute, for a parameter that is an array.
func (c compiler) arrayArgument(element ValueType, source json.RawMessage) (array string, items []operand, err error) {
	if list, isList := AsList(source); isList {
		return arrayOf(element, list, func(item json.RawMessage) (operand, error) { return c.operand(element, item) })
	}
	if o, _ := AsObject(source); o["$user"] == nil {
		return "", nil, fmt.Errorf(`an array takes a list, {"$user": "attribute"} or {"$col": "name"}`)
	}
	element.List = true
	attribute, err := c.operand(element, source)
	return attribute.sql, []operand{attribute}, err
}

// columnArgument accepts a column of the parameter's type, or of one that converts to it without fail.
func columnArgument(parameter *schema.Type, a operand) (operand, error) {
	column, typ := a.Column.Type, valueTypeOf(parameter)
	if column == parameter && parameter.Name != "" {
		return a, nil
	}
	sameBaseType := parameter.Name != "" && column.Schema == parameter.Schema && column.Name == parameter.Name
	convertible := typ.family == numbers || typ.family == texts
	widens := convertible && typ.family == a.typ.family && typ.rank >= a.typ.rank
	switch {
	case parameter.Domain: // its constraint could refuse a value
	case sameBaseType:
		return a, nil
	case widens:
		a.sql += castTo(parameter)
		return a, nil
	}
	return a, fmt.Errorf("%s has the wrong type", a)
}
