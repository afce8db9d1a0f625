// Package schema describes what is: the model in the permission tables and the state of the system
// catalogs, as Go values, with the queries that read them.
//
// Nothing here decides anything. An empty string stands for NULL throughout.
package schema

import (
	"encoding/json"
	"slices"
	"strings"
	"time"
)

// Main is the code of the datastore that holds the permission tables.
const Main = "main"

// Model is the content of the permission tables.
type Model struct {
	Profiles     []Profile
	Inclusions   []Inclusion
	Permissions  []Permission
	Guards       []Guard
	Restrictions []Restriction
	Actions      []Action
	Datastores   []Datastore
	Users        []User // sorted by code, byte by byte
	Settings     Settings
}

// Profile is a row of usuarioperfil.
type Profile struct {
	Code        string
	Description string
	Public      *bool // nil, as NULL, is not public
	Active      *bool
	Number      string
	Order       *int32
	Anonymous   bool
	Super       bool
	Type        string
}

// Inclusion is a row of usuarioperfil_incluye.
type Inclusion struct {
	Profile  string
	Included string
}

// Permission is a row of usuarioperfil_objetos.
type Permission struct {
	Profile   string
	Object    string
	Action    string
	Columns   []string
	Filter    json.RawMessage
	Exclude   bool
	Datastore string
	Check     json.RawMessage // ffiltro_nuevo: the filter on new rows, where it is not Filter
}

// Guard is a row of objeto_columnas.
type Guard struct {
	Object    string
	Column    string
	Action    string
	Profile   string
	Datastore string
	Super     bool // it binds super profiles too
}

// Restriction is a fixed filter: a row of objeto_restricciones.
type Restriction struct {
	Object    string
	Action    string
	Filter    json.RawMessage
	Datastore string
	Check     json.RawMessage // ffiltro_nuevo: the filter on new rows, where it is not Filter
	Super     bool            // it binds super profiles too
}

// Action is a row of accion.
type Action struct {
	Code        string
	Description string
	Type        string
	Privileges  []string
}

// Datastore is a row of base.
type Datastore struct {
	Code     string
	Database string
}

// User is a row of usuario with its rows of usuario_perfiles.
type User struct {
	Code        string
	Name        string
	Key         string
	Attributes  json.RawMessage
	Enabled     bool
	External    bool
	Datastore   string
	Assignments []Assignment // oldest first
}

// Assignment is a row of usuario_perfiles. A nil bound is open; -infinity and infinity read as
// the first and the last second of the years 1 to 9999.
type Assignment struct {
	Profile   string
	Datastore string
	From      *time.Time
	Until     *time.Time
}

// InForce reports whether the assignment holds at a moment.
func (a Assignment) InForce(at time.Time) bool {
	return (a.From == nil || !at.Before(*a.From)) && (a.Until == nil || at.Before(*a.Until))
}

// User returns the user with exactly this code, or nil.
func (m *Model) User(code string) *User {
	if i, found := m.findUser(code); found {
		return &m.Users[i]
	}
	return nil
}

// ReplaceUsers drops the users with the given codes and adds their present rows.
func (m *Model) ReplaceUsers(codes []string, present []User) {
	kept := make(map[string]bool, len(present))
	for _, u := range present {
		kept[u.Code] = true
		if i, found := m.findUser(u.Code); found {
			m.Users[i] = u
		} else {
			m.Users = slices.Insert(m.Users, i, u)
		}
	}
	for _, code := range codes {
		if i, found := m.findUser(code); found && !kept[code] {
			m.Users = slices.Delete(m.Users, i, i+1)
		}
	}
}

func (m *Model) findUser(code string) (int, bool) {
	return slices.BinarySearchFunc(m.Users, code, func(u User, code string) int { return strings.Compare(u.Code, code) })
}
