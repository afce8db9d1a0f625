package modelrow

import (
	"encoding/json"
	"strconv"
	"time"

	"github.com/permsync/permsync/schema"
)

// Model returns what schema.ReadModel would read from tables that held these rows.
func (s Set) Model() *schema.Model {
	m := &schema.Model{
		Settings:     schema.DefaultSettings(),
		Profiles:     convert(s.Sorted(Profiles), profile),
		Inclusions:   convert(s.Sorted(Inclusions), inclusion),
		Permissions:  convert(s[Permissions], permission),
		Guards:       convert(s[Guards], guard),
		Restrictions: convert(s[Restrictions], restriction),
		Actions:      convert(s.Sorted(Actions), action),
		Datastores:   []schema.Datastore{{Code: schema.Main}},
		Users:        convert(s.Sorted(Users), user),
	}
	for _, r := range s[Settings] {
		m.Settings[schema.Setting(r.Text(SettingName))] = r.Text(Value)
	}
	for _, r := range s.Sorted(Datastores) {
		if r.Text(Code) != schema.Main {
			m.Datastores = append(m.Datastores, schema.Datastore{Code: r.Text(Code), Database: r.Text(Database)})
		}
	}
	for _, r := range s[Assignments] {
		if u := m.User(r.Text(User)); u != nil {
			u.Assignments = append(u.Assignments, schema.Assignment{
				Profile: r.Text(Profile), Datastore: r.Text(Datastore), From: r.Get(From).bound(), Until: r.Get(Until).bound(),
			})
		}
	}
	return m
}

func convert[T any](rows []Row, one func(Row) T) []T {
	var out []T
	for _, r := range rows {
		out = append(out, one(r))
	}
	return out
}

func profile(r Row) schema.Profile {
	p := schema.Profile{
		Code: r.Text(Code), Description: r.Text(Description), Public: r.Get(Public).flag(), Active: r.Get(Active).flag(),
		Number: r.Text(Number), Anonymous: r.Get(Anonymous).True(), Super: r.Get(Super).True(), Type: r.Text(Type),
	}
	if order, err := strconv.ParseInt(r.Text(Order), 10, 32); err == nil {
		p.Order = new(int32(order))
	}
	return p
}

func inclusion(r Row) schema.Inclusion {
	return schema.Inclusion{Profile: r.Text(Profile), Included: r.Text(Included)}
}

func permission(r Row) schema.Permission {
	return schema.Permission{
		Profile: r.Text(Profile), Object: r.Text(Object), Action: r.Text(Action), Columns: r.Get(ColumnNames).Items(),
		Filter: r.Get(Filter).raw(), Check: r.Get(Check).raw(), Exclude: r.Get(Exclude).True(), Datastore: r.Text(Datastore),
	}
}

func guard(r Row) schema.Guard {
	return schema.Guard{
		Object: r.Text(Object), Column: r.Text(ColumnName), Action: r.Text(Action), Profile: r.Text(Profile), Datastore: r.Text(Datastore),
		Super: r.Get(Super).True(),
	}
}

func restriction(r Row) schema.Restriction {
	return schema.Restriction{
		Object: r.Text(Object), Action: r.Text(Action), Filter: r.Get(Filter).raw(), Check: r.Get(Check).raw(),
		Datastore: r.Text(Datastore), Super: r.Get(Super).True(),
	}
}

func action(r Row) schema.Action {
	return schema.Action{
		Code: r.Text(Code), Description: r.Text(Description), Type: r.Text(Type),
		Privileges: append([]string{}, r.Get(Privileges).Items()...),
	}
}

func user(r Row) schema.User {
	return schema.User{
		Code: r.Text(Code), Name: r.Text(FullName), Key: r.Text(UserKey), Attributes: r.Get(Attributes).raw(),
		Enabled: r.Get(Enabled).True(), External: r.Get(External).True(), Datastore: r.Text(Datastore),
	}
}

func (c Cell) flag() *bool {
	if !c.Valid {
		return nil
	}
	return new(c.True())
}

func (c Cell) raw() json.RawMessage {
	if !c.Valid {
		return nil
	}
	return json.RawMessage(c.Text)
}

// bound clamps a moment as schema.Assignment does.
func (c Cell) bound() *time.Time {
	first, last := time.Date(1, 1, 1, 0, 0, 1, 0, time.UTC), time.Date(9999, 12, 31, 23, 59, 59, 0, time.UTC)
	switch at := c.Instant(); {
	case !c.Valid:
		return nil
	case at.Before(first):
		return &first
	case at.After(last):
		return &last
	default:
		return &at
	}
}
