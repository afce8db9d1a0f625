package sqlgen

import (
	"maps"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

// lookup finds the objects of one datastore by name.
type lookup struct {
	inSchema map[string][]*schema.Object // relations and routines, sorted by name
	schemas  map[string]*schema.Object
	database *schema.Object
}

func newLookup(catalog *schema.Catalog) lookup {
	l := lookup{inSchema: map[string][]*schema.Object{}, schemas: map[string]*schema.Object{}}
	for _, o := range catalog.Objects {
		switch {
		case o.Kind == schema.Schema:
			l.schemas[o.Name] = o
		case o.Kind == schema.Database:
			l.database = o
		case privilegesOf(o.Kind) != 0:
			l.inSchema[o.Schema] = append(l.inSchema[o.Schema], o)
		}
	}
	return l
}

// schemasLike lists the schemas that a part names: by its exact name if there is one, else ignoring case.
func (l lookup) schemasLike(part namePart, loosely bool) []string {
	if !part.isPattern() && !loosely && l.schemas[part.text()] != nil {
		return []string{part.text()}
	}
	names := slices.DeleteFunc(slices.Collect(maps.Keys(l.schemas)), func(name string) bool {
		return !part.matches(name, loosely || !part.isPattern())
	})
	slices.Sort(names)
	return names
}

// pattern lists what a pattern matches. Rules that take access away match loosely, so that a
// difference in case cannot make them miss.
func (l lookup) pattern(n objectName, loosely bool) (found []*schema.Object) {
	schemas := l.schemasLike(n.schema, loosely)
	if len(schemas) > 1 && !loosely && !n.schema.isPattern() {
		return nil
	}
	for _, name := range schemas {
		for _, o := range l.inSchema[name] {
			if o.Origin == schema.Application && !o.Partition && n.name.matches(o.Name, loosely) {
				found = append(found, o)
			}
		}
	}
	return found
}

// exact lists the objects of one name: a relation, the overloads of a routine, or both.
func (l lookup) exact(n objectName) ([]*schema.Object, error) {
	objects := l.inSchema[n.schema.text()]
	first, _ := slices.BinarySearchFunc(objects, n.name.text(), func(o *schema.Object, name string) int { return strings.Compare(o.Name, name) })
	var found []*schema.Object
	for _, o := range objects[first:] {
		if o.Name != n.name.text() {
			break
		}
		found = append(found, o)
	}
	if found == nil {
		for _, name := range l.schemasLike(n.schema, true) {
			for _, o := range l.inSchema[name] {
				if n.name.matches(o.Name, true) {
					found = append(found, o)
				}
			}
		}
	}
	if i := slices.IndexFunc(found, func(o *schema.Object) bool { return o.Schema != found[0].Schema || o.Name != found[0].Name }); i >= 0 {
		return nil, faultf("quote the one that you mean", "the name is ambiguous between %s and %s", found[0], found[i])
	}
	found = slices.DeleteFunc(found, func(o *schema.Object) bool {
		return n.signature && (o.Routine == nil || canonicalTypes(o.Routine.Arguments) != n.arguments)
	})
	if len(found) == 0 {
		return nil, missing(n)
	}
	return found, nil
}

func missing(n objectName) error {
	name := sqltext.Qualified(n.schema.text(), n.name.text())
	if strings.HasPrefix(n.schema.text(), "pg_") || n.schema.text() == "information_schema" {
		return faultf("delete the row", "%s is in a system schema, which permsync never grants", name)
	}
	if n.signature {
		name += "(" + n.arguments + ")"
	}
	return faultf("create it, correct the name or delete the row", "%s does not exist", name)
}

// relation finds the one table or view that a filter names.
func (l lookup) relation(n objectName) (*schema.Object, error) {
	if n.isPattern() {
		return nil, faultf("name one table", "a filter cannot name a pattern")
	}
	found, err := l.exact(n)
	for _, o := range found {
		if o.Kind.HasColumns() {
			_, err := grantable(o)
			return o, err
		}
	}
	if err == nil {
		err = faultf("name a table", "%s is a %s", found[0], found[0].Kind)
	}
	return nil, err
}

// grantable says which privileges rows may hand out on an object.
func grantable(o *schema.Object) (schema.Privileges, error) {
	switch {
	case o.Origin == schema.Application, o.Origin == schema.Permsync && o.Kind == schema.Table && slices.Contains(schema.Tables(), o.Name):
		return privilegesOf(o.Kind), nil
	case o.Origin == schema.Permsync && o.Kind == schema.Table && (o.Name == "history" || o.Name == "pass"):
		return schema.Select | menu | describe | custom, nil
	case o.Origin == schema.Extension:
		return 0, faultf("wrap it in a view or function of the application", "%s belongs to an extension, which permsync never grants", o)
	}
	return 0, faultf("delete the row", "%s is not an application object, so permsync never grants it", o)
}
