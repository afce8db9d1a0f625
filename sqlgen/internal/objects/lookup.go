package objects

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// Lookup finds the objects of one datastore by name.
type Lookup struct {
	InSchema map[string][]*schema.Object // relations and routines, sorted by name
	Schemas  map[string]*schema.Object
	Database *schema.Object
}

// NewLookup indexes a catalog.
func NewLookup(catalog *schema.Catalog) Lookup {
	l := Lookup{InSchema: map[string][]*schema.Object{}, Schemas: map[string]*schema.Object{}}
	for _, o := range catalog.Objects {
		switch {
		case o.Kind == schema.Schema:
			l.Schemas[o.Name] = o
		case o.Kind == schema.Database:
			l.Database = o
		case PrivilegesOf(o.Kind) != 0:
			l.InSchema[o.Schema] = append(l.InSchema[o.Schema], o)
		}
	}
	return l
}

// schemasLike lists the schemas that a part names: by its exact name if there is one, else ignoring case.
func (l Lookup) schemasLike(part NamePart, loosely bool) []string {
	if !part.IsPattern() && !loosely && l.Schemas[part.Text()] != nil {
		return []string{part.Text()}
	}
	names := slices.DeleteFunc(slices.Collect(maps.Keys(l.Schemas)), func(name string) bool {
		return !part.Matches(name, loosely || !part.IsPattern())
	})
	slices.Sort(names)
	return names
}

// Pattern lists what a pattern matches by name; its WITH is left to the caller. Rules that take
// access away match loosely, so that a difference in case cannot make them miss.
func (l Lookup) Pattern(n Name, loosely bool) (found []*schema.Object) {
	schemas := l.schemasLike(n.Schema, loosely)
	if len(schemas) > 1 && !loosely && !n.Schema.IsPattern() {
		return nil
	}
	for _, name := range schemas {
		for _, o := range l.InSchema[name] {
			if o.Origin == schema.Application && !o.Partition && n.Name.Matches(o.Name, loosely) {
				found = append(found, o)
			}
		}
	}
	return found
}

// Exact lists the objects of one name: a schema, a relation, the overloads of a routine, or the last two.
func (l Lookup) Exact(n Name) ([]*schema.Object, error) {
	if n.schemaAlone {
		return l.schema(n)
	}
	objects := l.InSchema[n.Schema.Text()]
	first, _ := slices.BinarySearchFunc(objects, n.Name.Text(), func(o *schema.Object, name string) int { return strings.Compare(o.Name, name) })
	var found []*schema.Object
	for _, o := range objects[first:] {
		if o.Name != n.Name.Text() {
			break
		}
		found = append(found, o)
	}
	if found == nil {
		for _, name := range l.schemasLike(n.Schema, true) {
			for _, o := range l.InSchema[name] {
				if n.Name.Matches(o.Name, true) {
					found = append(found, o)
				}
			}
		}
	}
	if i := slices.IndexFunc(found, func(o *schema.Object) bool { return o.Schema != found[0].Schema || o.Name != found[0].Name }); i >= 0 {
		return nil, problem.Errorf("quote the one that you mean", "the name is ambiguous between %s and %s", found[0], found[i])
	}
	found = slices.DeleteFunc(found, func(o *schema.Object) bool {
		return n.signature && (o.Routine == nil || canonicalTypes(o.Routine.Arguments) != n.arguments)
	})
	if len(found) == 0 {
		return nil, missing(n)
	}
	return found, nil
}

func (l Lookup) schema(n Name) ([]*schema.Object, error) {
	switch names := l.schemasLike(n.Schema, false); len(names) {
	case 0:
		return nil, missing(n)
	case 1:
		return []*schema.Object{l.Schemas[names[0]]}, nil
	default:
		return nil, problem.Errorf("quote the one that you mean", "the name is ambiguous between %s and %s", l.Schemas[names[0]], l.Schemas[names[1]])
	}
}

func missing(n Name) error {
	name := sqltext.Qualified(n.Schema.Text(), n.Name.Text())
	if n.schemaAlone {
		name = "schema " + sqltext.Ident(n.Schema.Text())
	}
	if strings.HasPrefix(n.Schema.Text(), "pg_") || n.Schema.Text() == "information_schema" {
		return problem.Errorf("delete the row", "%s is in a system schema, which permsync never grants", name)
	}
	if n.signature {
		name += "(" + n.arguments + ")"
	}
	return problem.Errorf("create it, correct the name or delete the row", "%s does not exist", name)
}

// Relation finds the one table or view that a filter names.
func (l Lookup) Relation(n Name) (*schema.Object, error) {
	if n.IsPattern() {
		return nil, problem.Errorf("name one table", "a filter cannot name a pattern")
	}
	found, err := l.Exact(n)
	for _, o := range found {
		if o.Kind.HasColumns() {
			_, err := Grantable(o)
			return o, err
		}
	}
	if err == nil {
		err = problem.Errorf("name a table", "%s is a %s", found[0], found[0].Kind)
	}
	return nil, err
}

// Grantable says which privileges rows may hand out on an object.
func Grantable(o *schema.Object) (schema.Privileges, error) {
	isOwnTable := o.Origin == schema.Permsync && o.Kind == schema.Table
	switch {
	case o.Kind == schema.Schema && (o.Origin == schema.Application || o.Origin == schema.Extension):
		return schema.Usage, nil
	case o.Origin == schema.Application, isOwnTable && slices.Contains(schema.Tables(), o.Name):
		return PrivilegesOf(o.Kind), nil
	case isOwnTable && (o.Name == "history" || o.Name == "pass"):
		return schema.Select | Menu | Describe | Custom, nil
	case o.Origin == schema.Extension:
		return 0, problem.Errorf("wrap it in a view or function of the application", "%s belongs to an extension, which permsync never grants", o)
	}
	return 0, problem.Errorf("delete the row", "%s is not an application object, so permsync never grants it", o)
}

// Unreachable is the error for an object whose owner's privileges the worker lacks.
func Unreachable(o *schema.Object, worker string) error {
	// Joining the owner, or taking the object from it, can each give far more than the object; doctor knows when.
	return problem.Errorf(fmt.Sprintf("run `permsync doctor` as %s, which prints the SQL for a safe way to reach it", sqltext.Ident(worker)),
		"the worker does not inherit from %s, the owner of %s", sqltext.Ident(o.Owner), o)
}
