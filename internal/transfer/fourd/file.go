// Package fourd turns the roles.json of a 4D project into profiles, permissions and column guards.
// Whatever has no counterpart is reported and resolved towards less access.
package fourd

import (
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/transfer/textfile"
)

// File is a parsed roles.json.
type File struct {
	place               textfile.Place
	privileges, roles   []declaration
	entries             []*entry
	forceLogin          bool
	restrictedByDefault bool
	notes               []textfile.Remark
}

// declaration is a privilege or a role, with the privileges that it includes.
type declaration struct {
	name     value
	includes []value
}

type action string

const (
	read     action = "read"
	create   action = "create"
	update   action = "update"
	drop     action = "drop"
	describe action = "describe"
	execute  action = "execute"
	promote  action = "promote"
)

func actions() []action { return []action{read, create, update, drop, describe, execute, promote} }

// level is a type of resource. A singleton's function is a method like any other.
type level string

const (
	datastore level = "datastore"
	dataclass level = "dataclass"
	attribute level = "attribute"
	method    level = "method"
	singleton level = "singleton"
)

// entry is an item of permissions.allowed.
type entry struct {
	place         textfile.Place
	level         level
	applyTo       string
	class, member string
	lists         map[action][]value // only the actions that it sets
}

type parser struct {
	File
	faults textfile.Faults
}

// Parse reads a roles.json. 4D opens everything when it cannot; here that is an error.
func Parse(f textfile.File) (*File, error) {
	root, err := parseJSON(f)
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(root.children, func(v value) bool { return v.key == "privileges" || v.key == "permissions" || v.key == "roles" }) {
		return nil, root.place.Errorf(`not a 4D roles.json, which has "privileges" and "permissions", nor a permsync model, which has "version"`)
	}
	p := parser{File: File{place: root.place}}
	p.noteUnknown(root, "privileges", "roles", "permissions", "forcelogin", "restrictedbydefault")
	p.forceLogin = p.get(root, "forceLogin", boolean).truth
	p.restrictedByDefault = p.get(root, "restrictedByDefault", boolean).truth
	p.privileges = p.declarations(root, "privileges", "privilege", "includes")
	p.roles = p.declarations(root, "roles", "role", "privileges")
	permissions := p.get(root, "permissions", object)
	p.noteUnknown(permissions, "allowed")
	for _, item := range p.items(permissions, "allowed", object) {
		p.entry(item)
	}
	p.dropReplaced()
	return &p.File, p.faults.Err()
}

// get returns the last value of a key, or nothing if that is absent or null.
func (p *parser) get(v value, key string, want shape) value {
	for _, child := range slices.Backward(v.children) {
		switch {
		case child.key != strings.ToLower(key):
			continue
		case child.shape == want:
			return child
		case child.shape != null:
			p.faults.Add(child.place, "%s must be %s, not %s", key, want, child.shape)
		}
		break
	}
	return value{}
}

func (p *parser) items(v value, key string, want shape) []value {
	items := p.get(v, key, list).children
	for _, item := range items {
		if item.shape != want {
			p.faults.Add(item.place, "each item of %s must be %s, not %s", key, want, item.shape)
		}
	}
	return items
}

// noteUnknown passes over what editors add for themselves.
func (p *parser) noteUnknown(v value, known ...string) {
	for _, child := range v.children {
		if !slices.Contains(known, child.key) && (child.shape == boolean || len(child.children) > 0) {
			p.notes = append(p.notes, child.place.Remark("the key %s means nothing here and is ignored", textfile.Quote(child.key)))
		}
	}
}

func (p *parser) declarations(root value, key, nameKey, listKey string) (found []declaration) {
	for _, item := range p.items(root, key, object) {
		p.noteUnknown(item, listKey)
		d := declaration{p.get(item, nameKey, text), p.items(item, listKey, text)}
		if d.name.text != "" {
			found = append(found, d)
		} else if len(item.children) > 0 {
			p.notes = append(p.notes, item.place.Remark("a %s with no name is left out", nameKey))
		}
	}
	return found
}

func (p *parser) entry(item value) {
	e := &entry{place: item.place, applyTo: p.get(item, "applyTo", text).text, lists: map[action][]value{}}
	var keys []string
	for _, a := range actions() {
		if names := p.items(item, string(a), text); len(names) > 0 {
			e.lists[a] = names
		}
		keys = append(keys, string(a))
	}
	// A misspelt action would leave the level above in charge, which may allow more.
	for _, child := range item.children {
		if child.shape == list && len(child.children) > 0 && !slices.Contains(keys, child.key) {
			p.faults.Add(child.place, "there is no action %s; the actions are %s", textfile.Quote(child.key), strings.Join(keys, ", "))
		}
	}
	kind := p.get(item, "type", text).text
	e.level = level(strings.Replace(strings.ToLower(kind), "singletonmethod", "method", 1))
	e.class, e.member, _ = strings.Cut(e.applyTo, ".")
	if fault := e.fault(kind); fault == "" {
		p.entries = append(p.entries, e)
	} else if len(e.lists) > 0 {
		p.faults.Add(e.place, "%s", fault)
	}
}

func (e *entry) fault(kind string) string {
	switch {
	case !slices.Contains([]level{datastore, dataclass, attribute, method, singleton}, e.level):
		return "type must be datastore, dataclass, attribute, method, singleton or singletonMethod, not " + textfile.Quote(kind)
	case e.class == "":
		return "the entry needs applyTo"
	case (e.level == attribute || e.level == method) && e.member == "":
		return "applyTo must have the form Class.name for the type " + kind + ", not " + textfile.Quote(e.applyTo)
	case e.level == datastore && !strings.EqualFold(e.applyTo, "ds"):
		return `applyTo must be "ds" for the type datastore, not ` + textfile.Quote(e.applyTo)
	case e.level != attribute && e.level != method && e.member != "":
		return "applyTo must be a class for the type " + kind + ", not " + textfile.Quote(e.applyTo)
	}
	return ""
}

// dropReplaced keeps the last entry for each resource.
func (p *parser) dropReplaced() {
	key := func(e *entry) string { return string(e.level) + " " + strings.ToLower(e.applyTo) }
	last := map[string]*entry{}
	for _, e := range p.entries {
		last[key(e)] = e
	}
	p.entries = slices.DeleteFunc(p.entries, func(e *entry) bool {
		winner := last[key(e)]
		if winner != e && len(e.lists) > 0 {
			p.notes = append(p.notes, e.place.Remark("the entry for %s on line %d replaces this one, as in 4D", e.applyTo, winner.place.Line))
		}
		return winner != e
	})
}
