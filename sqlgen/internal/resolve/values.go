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
	for _, v := range db.valuesRead() {
		held := v.holders.HasAny(profiles)
		if !held && !v.promoted {
			continue
		}
		if attributes == nil {
			attributes, _ = filter.AsObject(u.Attributes)
		}
		source := userValue(u, attributes, v.key.Name)
		if source == nil {
			continue
		}
		if value, err := v.typ.Read(source); err == nil {
			values[v.key] = value
		} else if held && db.valueBinds(profiles, v.key) {
			problems = append(problems, problem.Problem{
				Datastore: db.Code, Table: "usuario", Subject: problem.Row("usuario", u.Code), User: u.Code,
				Message: fmt.Sprintf("a filter reads $user %s, but %v, so it matches no row", v.key.Name, err),
				Fix:     "correct fclave or fatributos",
			})
		}
	}
	if db.Code != schema.Main {
		values[accountKey] = account(u)
	}
	return values, problems
}

// valueRead is a value of the user that filters read.
type valueRead struct {
	key     schema.ValueKey
	typ     filter.ValueType
	holders ProfileSet // the profiles that have such a filter, or include one that does
	// promoted is set if a promoted function runs under such a filter, which then reads the value of whoever calls it.
	promoted bool
}

// valuesRead lists each value once. It is worked out at the first call, after the datastore is resolved.
func (db *Datastore) valuesRead() []*valueRead {
	if db.valueReads != nil {
		return db.valueReads
	}
	byKey := map[schema.ValueKey]*valueRead{}
	for _, p := range db.Valued {
		var holders ProfileSet
		for _, holder := range db.Profiles {
			if holder.Closure.Has(p) {
				holders.Bits.SetBit(&holders.Bits, holder.index, 1)
			}
		}
		promoted := slices.ContainsFunc(db.Promotions, func(f *Promotion) bool { return holders.HasAny(f.Profiles) })
		for key, typ := range p.values {
			v := byKey[key]
			if v == nil {
				v = &valueRead{key: key, typ: typ}
				byKey[key], db.valueReads = v, append(db.valueReads, v)
			}
			v.holders.Bits.Or(&v.holders.Bits, &holders.Bits)
			v.promoted = v.promoted || promoted
		}
	}
	return db.valueReads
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
