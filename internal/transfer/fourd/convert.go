package fourd

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/textfile"
	"github.com/permsync/permsync/schema"
)

// Options say where the project's tables are and what to do with actions that no level sets.
type Options struct {
	Schema    string
	OpenUnset bool
}

type converter struct {
	file      *File
	openUnset bool
	schema    string
	roles     map[string]*schema.Role
	ds        *entry

	profiles   []*profile
	privileges map[string]*profile     // by name in lower case; nil for an undeclared one
	codes      map[string]modelrow.Row // by code in lower case
	guest      *profile

	rows    modelrow.Set
	notes   []textfile.Remark
	matched map[*entry]bool
	granted map[*schema.Object]bool
	unset   map[action][]string
}

// Convert maps the file onto the tables and routines of a schema. It names each of them, since a
// pattern would also reach sequences and views, which are no dataclasses.
func (f *File) Convert(catalog *schema.Catalog, cluster *schema.Cluster, opts Options) (modelrow.Set, []textfile.Remark, error) {
	home, err := findSchema(catalog, opts.Schema)
	if err != nil {
		return nil, nil, err
	}
	c := &converter{
		file: f, openUnset: opts.OpenUnset && !f.restrictedByDefault, schema: home, roles: cluster.Roles,
		privileges: map[string]*profile{}, codes: map[string]modelrow.Row{}, rows: modelrow.Set{}, notes: slices.Clone(f.notes),
		matched: map[*entry]bool{}, granted: map[*schema.Object]bool{}, unset: map[action][]string{},
	}
	c.rows.Cover(modelrow.Profiles, modelrow.Inclusions, modelrow.Permissions, modelrow.Guards)
	c.declare(f)
	c.checkEntries()
	var tables, routines []*schema.Object
	for _, o := range catalog.Objects {
		switch {
		case o.Schema != home || o.Origin != schema.Application:
		case o.Kind.HasColumns():
			tables = append(tables, o)
		case o.Kind.IsRoutine() && !o.Routine.Trigger:
			routines = append(routines, o)
		}
	}
	c.convertRoutines(routines, tables)
	c.close(slices.Concat(c.convertTables(tables), routines))
	c.reportLeftovers()
	slices.SortStableFunc(c.notes, func(a, b textfile.Remark) int { return a.Place.Line - b.Place.Line })
	return c.rows, slices.Compact(c.notes), nil
}

func findSchema(catalog *schema.Catalog, name string) (string, error) {
	var alike []string
	for _, o := range catalog.Objects {
		switch {
		case o.Kind != schema.Schema || o.Origin != schema.Application:
		case o.Name == name:
			return name, nil
		case strings.EqualFold(o.Name, name):
			alike = append(alike, o.Name)
		}
	}
	if len(alike) != 1 {
		return "", fmt.Errorf("the database has no application schema %s: name the one with the 4D project's tables with --schema", textfile.Quote(name))
	}
	return alike[0], nil
}

func (c *converter) add(t modelrow.Table, at textfile.Place, values modelrow.Values) modelrow.Row {
	r := modelrow.NewRow(t, values)
	r.Place = at
	c.rows.Add(r)
	return r
}

func (c *converter) note(at textfile.Place, format string, args ...any) {
	c.notes = append(c.notes, at.Remark(format, args...))
}

// checkEntries reports undeclared privileges, and actions that mean nothing at an entry's level.
func (c *converter) checkEntries() {
	for _, e := range c.file.entries {
		if e.level == datastore {
			c.ds, c.matched[e] = e, true
		}
		for _, a := range actions() {
			if c.required(e, a) != nil && !e.level.takes(a) {
				c.note(e.place, "%s on the %s %s has no counterpart and grants nothing", a, e.level, e.applyTo)
			}
		}
	}
}

func (l level) takes(a action) bool {
	switch a {
	case promote:
		return l == method
	case execute:
		return l != attribute
	}
	return l != method && l != singleton
}

// orDefault falls back on the datastore's entry, and then on what an unset action means.
func (c *converter) orDefault(all []anyOf, a action, o *schema.Object) []anyOf {
	if all == nil {
		all = c.required(c.ds, a)
	}
	switch {
	case all != nil:
		return all
	case a == describe: // which current versions of 4D no longer have
	case c.openUnset:
		return []anyOf{{c.guest}}
	case !c.file.restrictedByDefault && !slices.Contains(c.unset[a], o.Name):
		c.unset[a] = append(c.unset[a], o.Name)
	}
	return []anyOf{{}}
}

func (c *converter) grant(profiles []*profile, o *schema.Object, action string, from *entry) {
	at := c.file.place
	if e := cmp.Or(from, c.ds); e != nil {
		at = e.place
	}
	for _, p := range profiles {
		c.add(modelrow.Permissions, at, modelrow.Values{modelrow.Profile: p.code, modelrow.Object: o.String(), modelrow.Action: action})
		c.granted[o] = true
	}
}

// close names what nobody was granted while PUBLIC can use it, as it can any new function:
// PUBLIC only loses the objects that some permission names.
func (c *converter) close(objects []*schema.Object) {
	var nobody *profile
	for _, o := range objects {
		open := o.ACL.Of(schema.Public) != 0 || slices.ContainsFunc(o.Columns, func(col schema.Column) bool { return col.ACL.Of(schema.Public) != 0 })
		if c.granted[o] || !open {
			continue
		}
		if nobody == nil {
			nobody = c.newProfile(value{text: "nobody", place: c.file.place}, "4D", "Assign to nobody: it takes from PUBLIC what roles.json grants to no one")
		}
		action := "SELECT"
		if o.Kind.IsRoutine() {
			action = "EXECUTE"
		}
		c.grant([]*profile{nobody}, o, action, nil)
	}
}

func (c *converter) reportLeftovers() {
	for _, e := range c.file.entries {
		if !c.matched[e] && len(e.lists) > 0 {
			c.note(e.place, "%s %s grants nothing: schema %s has no %s", e.level, e.applyTo, c.schema, e.counterpart())
		}
	}
	for _, a := range actions() {
		if names := c.unset[a]; len(names) > 0 {
			c.note(textfile.Place{File: c.file.place.File}, "no level sets %s on %s: open to all in 4D, closed here unless you give --open-unset",
				a, strings.Join(names, ", "))
		}
	}
}

func (e *entry) counterpart() string {
	switch e.level {
	case attribute:
		return "such column (a relation, an alias or a computed attribute has none)"
	case method:
		return "routine " + strings.ToLower(e.routineName())
	case singleton:
		return "routine whose name starts with " + strings.ToLower(e.class) + "_"
	}
	return "such table"
}
