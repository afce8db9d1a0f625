package admin

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/permsync/permsync/internal/suggest"
	"github.com/permsync/permsync/internal/transfer"
	"github.com/permsync/permsync/internal/transfer/modelfile"
	"github.com/permsync/permsync/internal/transfer/textfile"
)

// Assertion is one test of access. It is about a user, a profile, or the only profiles that can.
type Assertion struct {
	Place textfile.Place
	Name  string

	User, Profile string
	Only          []string

	Can, Cannot               string // actions; neither is set for a count
	Object, Column, Datastore string

	Rows  *int64 // how many the user sees
	Where []Condition
}

// Condition holds for the rows whose column has one of some values. A nil value is NULL.
type Condition struct {
	Column string
	Values []*string
}

// String is the assertion's name, or else what it asserts.
func (t Assertion) String() string {
	who, what := t.User, t.Object
	if t.Profile != "" {
		who = "profile " + t.Profile
	} else if t.Only != nil {
		who = "only " + strings.Join(t.Only, ", ")
	}
	if t.Column != "" {
		what += "." + t.Column
	}
	if t.Datastore != "" {
		what += " in " + t.Datastore
	}
	switch {
	case t.Name != "":
		return t.Name
	case t.Can != "":
		return fmt.Sprintf("%s can %s %s", who, t.Can, what)
	case t.Cannot != "":
		return fmt.Sprintf("%s cannot %s %s", who, t.Cannot, what)
	}
	for i, c := range t.Where {
		var values []string
		for _, value := range c.Values {
			values = append(values, *cmp.Or(value, new("NULL")))
		}
		what += fmt.Sprintf(" %s %s is %s", []string{"where", "and"}[min(i, 1)], c.Column, strings.Join(values, " or "))
	}
	return fmt.Sprintf("%s sees %s of %s", who, countRows(*t.Rows), what)
}

func countRows(n int64) string {
	if n == 1 {
		return "1 row"
	}
	return fmt.Sprintf("%d rows", n)
}

// ReadAssertions reads YAML files, or stdin for "-". It needs no database.
func ReadAssertions(paths []string, stdin io.Reader) ([]Assertion, error) {
	r := &assertionReader{}
	for _, path := range paths {
		name, data, err := transfer.ReadBytes(path, stdin)
		if err != nil {
			return nil, err
		}
		file, err := textfile.Decode(name, data, "")
		if err != nil {
			return nil, err
		}
		root, err := modelfile.ParseYAML(file)
		if err != nil {
			return nil, err
		}
		r.file = name
		r.document(root)
	}
	return r.assertions, r.faults.Err()
}

type assertionReader struct {
	file       string
	assertions []Assertion
	faults     textfile.Faults
}

func (r *assertionReader) fail(n *yaml.Node, format string, args ...any) {
	r.faults.Add(textfile.Place{File: r.file, Line: n.Line}, format, args...)
}

// entries reads a mapping. Unless known is empty, it lists the keys that may be there.
func (r *assertionReader) entries(n *yaml.Node, what string, known ...string) (keys []string, values map[string]*yaml.Node) {
	values = map[string]*yaml.Node{}
	if n.Kind != yaml.MappingNode {
		r.fail(n, "%s must be written as keys and values", what)
		return nil, values
	}
	for entry := range slices.Chunk(n.Content, 2) {
		switch key := entry[0].Value; {
		case known != nil && !slices.Contains(known, key):
			r.fail(entry[0], "%s has no key %s; it has %s%s", what, textfile.Quote(key), strings.Join(known, ", "), suggest.Hint(key, slices.Values(known)))
		case values[key] != nil:
			r.fail(entry[0], "the key %s is there twice", textfile.Quote(key))
		default:
			keys, values[key] = append(keys, key), cmp.Or(entry[1].Alias, entry[1])
		}
	}
	return keys, values
}

// items takes one value for a list of one.
func items(n *yaml.Node) (list []*yaml.Node) {
	if n.Kind != yaml.SequenceNode {
		return []*yaml.Node{n}
	}
	for _, item := range n.Content {
		list = append(list, cmp.Or(item.Alias, item))
	}
	return list
}

func (r *assertionReader) text(key string, n *yaml.Node) string {
	if n == nil {
		return ""
	} else if n.Kind != yaml.ScalarNode || n.ShortTag() == "!!null" || n.Value == "" {
		r.fail(n, "%s takes one value, which cannot be empty", key)
	}
	return n.Value
}

func (r *assertionReader) document(root *yaml.Node) {
	_, top := r.entries(root, "a file of tests", "version", "tests")
	switch tests := top["tests"]; {
	case top["version"] == nil || top["version"].Value != "1":
		r.fail(root, `a file of tests needs the line "version: 1"; a higher version needs a newer permsync`)
	case tests == nil || tests.Kind != yaml.SequenceNode || len(tests.Content) == 0:
		r.fail(root, `the file has no tests: list them under "tests:"`)
	default:
		for _, item := range items(tests) {
			r.assertion(item)
		}
	}
}

func (r *assertionReader) assertion(n *yaml.Node) {
	faults := len(r.faults)
	_, given := r.entries(n, "a test", "name", "user", "profile", "only", "can", "cannot", "rows", "object", "column", "where", "datastore")
	text := func(key string) string { return r.text(key, given[key]) }
	t := Assertion{
		Place: textfile.Place{File: r.file, Line: n.Line}, Name: text("name"), User: text("user"), Profile: text("profile"),
		Can: text("can"), Cannot: text("cannot"), Object: text("object"), Column: text("column"), Datastore: text("datastore"),
	}
	if only := given["only"]; only != nil {
		t.Only = []string{}
		for _, item := range items(only) {
			t.Only = append(t.Only, r.text("each item of only", item))
		}
	}
	if rows := given["rows"]; rows != nil {
		count, err := strconv.ParseInt(rows.Value, 10, 64)
		if t.Rows = &count; err != nil || count < 0 {
			r.fail(rows, "rows takes a whole number from 0 up")
		}
	}
	if where := given["where"]; where != nil {
		t.Where = r.conditions(where)
	}
	if why := misfit(given); why != "" && len(r.faults) == faults {
		r.fail(n, "%s", why)
	}
	r.assertions = append(r.assertions, t)
}

func (r *assertionReader) conditions(n *yaml.Node) (conditions []Condition) {
	columns, values := r.entries(n, "where")
	for _, column := range columns {
		c := Condition{Column: column}
		for _, item := range items(values[column]) {
			switch {
			case item.Kind != yaml.ScalarNode:
				r.fail(item, "where takes a value, null or a list of values for each column, and no operators")
			case item.ShortTag() == "!!null":
				c.Values = append(c.Values, nil)
			default:
				c.Values = append(c.Values, &item.Value)
			}
		}
		if len(items(values[column])) == 0 {
			r.fail(values[column], "an empty list would match no row")
		}
		conditions = append(conditions, c)
	}
	return conditions
}

// misfit says why some keys make no test together, or nothing.
func misfit(given map[string]*yaml.Node) string {
	count := func(keys ...string) int {
		return len(slices.DeleteFunc(keys, func(key string) bool { return given[key] == nil }))
	}
	switch {
	case count("user", "profile", "only") != 1:
		return "a test needs exactly one of user, profile and only"
	case count("can", "cannot", "rows") != 1:
		return "a test needs exactly one of can, cannot and rows"
	case count("object") == 0:
		return "a test needs an object"
	case count("only") > count("can"):
		return "only goes with can"
	case count("rows") > count("user"), count("rows", "column") == 2:
		return "rows goes with a user, and with no column"
	case count("where") > count("rows"):
		return "where goes with rows"
	}
	return ""
}
