package sqlgen

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

// userValues lists the values of a user that filters will read. One that does not fit its type is
// left out, so it matches no row instead of failing the query.
func (s *store) userValues(u *schema.User, profiles []*profile) (values map[schema.ValueKey]string, problems []Problem) {
	var attributes jsonObject
	for _, p := range s.valued {
		// Inside a promoted function, the caller's values meet the promoting profiles' filters.
		held := p.comesWith(profiles)
		if !held && !slices.ContainsFunc(s.promotions, func(f *promotion) bool { return p.comesWith(f.profiles) }) {
			continue
		}
		if values == nil {
			values = map[schema.ValueKey]string{}
			attributes, _ = asObject(u.Attributes)
		}
		for key, typ := range p.values {
			value, present, err := userValue(u, attributes, key, typ)
			if present && err == nil {
				values[key] = value
			} else if err != nil && held {
				problems = append(problems, Problem{
					Datastore: s.Code, Table: "usuario", Subject: row("usuario", u.Code), User: u.Code,
					Message: fmt.Sprintf("a filter reads $user %s, but %v, so it matches no row", key.Name, err),
					Fix:     "correct fclave or fatributos",
				})
			}
		}
	}
	return values, problems
}

func userValue(u *schema.User, attributes jsonObject, key schema.ValueKey, typ valueType) (string, bool, error) {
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
	items, isList := asList(source)
	if !isList || !typ.list {
		items = []json.RawMessage{source}
	}
	values := make([]string, len(items))
	for i, item := range items {
		text, isString := asString(item)
		if !isString && (item[0] == '[' || item[0] == '{' || item[0] == 'n') {
			return "", true, fmt.Errorf("%s is not a single %s", cut(string(item), 60), typ.sql)
		} else if !isString {
			text = string(item)
		}
		var err error
		if values[i], err = typ.normalize(text); err != nil {
			return "", true, err
		}
	}
	if typ.list {
		return sqltext.Array(values), true, nil
	}
	return values[0], true, nil
}
