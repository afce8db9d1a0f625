package resolve

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/filter"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// UserValues lists the values of a user that filters will read. One that does not fit its type is
// left out, so it matches no row instead of failing the query.
func (db *Datastore) UserValues(u *schema.User, profiles []*Profile) (values map[schema.ValueKey]string, problems []problem.Problem) {
	var attributes filter.JSONObject
	for _, p := range db.Valued {
		// Inside a promoted function, the caller's values meet the promoting profiles' filters.
		held := p.comesWith(profiles)
		if !held && !slices.ContainsFunc(db.Promotions, func(f *Promotion) bool { return p.comesWith(f.Profiles) }) {
			continue
		}
		if values == nil {
			values = map[schema.ValueKey]string{}
			attributes, _ = filter.AsObject(u.Attributes)
		}
		for key, typ := range p.values {
			value, present, err := userValue(u, attributes, key, typ)
			if present && err == nil {
				values[key] = value
			} else if err != nil && held {
				problems = append(problems, problem.Problem{
					Datastore: db.Code, Table: "usuario", Subject: problem.Row("usuario", u.Code), User: u.Code,
					Message: fmt.Sprintf("a filter reads $user %s, but %v, so it matches no row", key.Name, err),
					Fix:     "correct fclave or fatributos",
				})
			}
		}
	}
	return values, problems
}

func userValue(u *schema.User, attributes filter.JSONObject, key schema.ValueKey, typ filter.ValueType) (string, bool, error) {
	source := attributes[key.Name]
	switch key.Name {
	case "login":
		source, _ = json.Marshal(u.Code) // a string always marshals
	case "key":
		source, _ = json.Marshal(cmp.Or(u.Key, u.Code))
	}
	if source == nil || string(source) == "null" {
		return "", false, nil
	}
	items, isList := filter.AsList(source)
	if !isList || !typ.List {
		items = []json.RawMessage{source}
	}
	values := make([]string, len(items))
	for i, item := range items {
		text, isString := filter.AsString(item)
		if !isString && (item[0] == '[' || item[0] == '{' || item[0] == 'n') {
			return "", true, fmt.Errorf("%s is not a single %s", sqltext.Cut(string(item), 60), typ.SQL)
		} else if !isString {
			text = string(item)
		}
		var err error
		if values[i], err = typ.Normalize(text); err != nil {
			return "", true, err
		}
	}
	if typ.List {
		return sqltext.Array(values), true, nil
	}
	return values[0], true, nil
}
