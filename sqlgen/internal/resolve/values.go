package resolve

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/filter"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// accountKey names the stored value from which permsync.me answers in a datastore that has no usuario
// table. No filter can read it, since an attribute's name cannot be empty.
var accountKey = schema.ValueKey{Type: "jsonb"}

// StoresValues reports whether any user can have values in this datastore.
func (db *Datastore) StoresValues() bool { return len(db.Valued) > 0 || db.Code != schema.Main }

// UserValues lists the values of a user that filters will read. One that does not fit its type is
// left out, so it matches no row instead of failing the query.
func (db *Datastore) UserValues(u *schema.User, profiles []*Profile) (values map[schema.ValueKey]string, problems []problem.Problem) {
	values = map[schema.ValueKey]string{}
	var attributes filter.JSONObject
	for _, p := range db.Valued {
		held := p.comesWith(profiles)
		if !held && !db.isPromoting(p) {
			continue
		}
		if attributes == nil {
			attributes, _ = filter.AsObject(u.Attributes)
		}
		for key, typ := range p.values {
			source := userValue(u, attributes, key.Name)
			if source == nil {
				continue
			}
			if value, err := typ.Read(source); err == nil {
				values[key] = value
			} else if held && db.valueBinds(profiles, key) {
				problems = append(problems, problem.Problem{
					Datastore: db.Code, Table: "usuario", Subject: problem.Row("usuario", u.Code), User: u.Code,
					Message: fmt.Sprintf("a filter reads $user %s, but %v, so it matches no row", key.Name, err),
					Fix:     "correct fclave or fatributos",
				})
			}
		}
	}
	if db.Code != schema.Main {
		values[accountKey] = account(u)
	}
	return values, problems
}

// isPromoting is true of a profile with whose permissions a promoted function runs. Inside that
// function, the profile's filters read the values of whoever calls it.
func (db *Datastore) isPromoting(p *Profile) bool {
	return slices.ContainsFunc(db.Promotions, func(f *Promotion) bool { return p.comesWith(f.Profiles) })
}

// userValue is the JSON that {"$user": name} stands for, or nil if the user has no such value.
func userValue(u *schema.User, attributes filter.JSONObject, name string) json.RawMessage {
	source := attributes[name]
	switch name {
	case "login":
		source, _ = json.Marshal(u.Code) // a string always marshals
	case "key":
		source, _ = json.Marshal(cmp.Or(u.Key, u.Code))
	}
	if string(source) == "null" {
		return nil
	}
	return source
}

func account(u *schema.User) string {
	text, _ := json.Marshal(struct { // the attributes come from a jsonb column, so they are valid
		Key        string          `json:"key"`
		Attributes json.RawMessage `json:"attributes,omitempty"`
	}{cmp.Or(u.Key, u.Code), u.Attributes})
	return string(text)
}

// valueBinds reports whether the filters that read a value limit the holder of some profiles. A super
// profile goes past the filters of other profiles, except on permsync's own tables, which it does not give.
func (db *Datastore) valueBinds(profiles []*Profile, key schema.ValueKey) bool {
	held := ClosureOf(profiles)
	if !held.HasAny(db.Supers) {
		return true
	}
	readsValue := func(f *filter.Filter) bool {
		_, reads := f.Values[key]
		return reads
	}
	for _, o := range db.Catalog.Objects {
		for _, g := range db.AccessTo(o).Grants {
			counts := g.Rule.Kind == SuperRule || o.Origin != schema.Application
			if counts && held.Has(g.Profile) && slices.ContainsFunc(db.FiltersOf(o, g, objects.RowWise), readsValue) {
				return true
			}
		}
	}
	return false
}

// valueRead is a value of the user that filters read.
type valueRead struct {
	key     schema.ValueKey
	typ     filter.ValueType
	holders ProfileSet // the profiles that have such a filter, or include one that does
	// promoted is set if a promoted function runs under such a filter, which then reads the value of whoever calls it.
	promoted bool
}
