// Package review holds the facts of an access review, and works out what they come to for one
// subject on one object. The facts come in pairs: what the catalog says, and what the model wants.
//
// Roles are referred to by their place in [Datastore.Roles].
package review

import (
	"time"

	"github.com/permsync/permsync/schema"
)

// Review covers every datastore.
type Review struct {
	At         time.Time    `json:"at"`
	Profiles   []Profile    `json:"profiles"`
	Expiring   []Assignment `json:"expiring"` // soonest first
	Datastores []*Datastore `json:"datastores"`
}

// Profile is a profile of the model.
type Profile struct {
	Code        string   `json:"code"`
	Description string   `json:"description"`
	Type        string   `json:"type,omitempty"`
	Public      bool     `json:"public,omitempty"`
	Anonymous   bool     `json:"anonymous,omitempty"`
	Super       bool     `json:"super,omitempty"`
	Inactive    bool     `json:"inactive,omitempty"`
	Includes    []string `json:"includes,omitempty"`
}

// Assignment is one that is yet to end.
type Assignment struct {
	User      string    `json:"user"`
	Profile   string    `json:"profile"`
	Datastore string    `json:"datastore"`
	Until     time.Time `json:"until"`
}

// Datastore is one database. If it could not be read, it has only its code.
type Datastore struct {
	Code     string    `json:"code"`
	Database string    `json:"database"`
	Reached  bool      `json:"reached"`
	Roles    []Role    `json:"roles"`
	Subjects []Subject `json:"subjects"`
	Objects  []Object  `json:"objects"`
	Classes  []*Class  `json:"classes"`
}

// Public is the role that everyone holds.
const Public = 0

// Role is a role that exists or is wanted.
type Role struct {
	Name     string `json:"name"`
	Profile  string `json:"profile,omitempty"`
	Foreign  bool   `json:"foreign,omitempty"`
	Helper   bool   `json:"helper,omitempty"` // permsync's, and neither a user nor a profile
	MemberOf []int  `json:"member_of,omitempty"`
}

// Kind is a kind of subject.
type Kind string

// The kinds of subject.
const (
	User     Kind = "user"
	External Kind = "external user"
	Visitor  Kind = "visitor"
	Former   Kind = "former user" // the role is there, the row is not
	Login    Kind = "other login"
	Holder   Kind = "profile" // someone who holds just that profile
)

// Subject is a row of the matrix.
type Subject struct {
	Name  string `json:"name"`
	Title string `json:"title,omitempty"`
	Kind  Kind   `json:"kind"`
	Role  int    `json:"role"`
	// Roles are those that it inherits or can switch to; none if it cannot get into the database.
	Roles  []int  `json:"roles"`
	Wanted []int  `json:"wanted"`
	Barred string `json:"barred,omitempty"` // why it cannot get in
	// Super lists the super profiles that it holds.
	Super     []string `json:"super,omitempty"`
	Superuser bool     `json:"superuser,omitempty"`
	BypassRLS bool     `json:"bypassrls,omitempty"`
}

// Object is a column of the matrix.
type Object struct {
	Name  string      `json:"name"`
	Kind  schema.Kind `json:"kind"`
	Class int         `json:"class"`
}

// Class is the access to all the objects that have the same.
type Class struct {
	Applies schema.Privileges `json:"applies"`
	Owner   int               `json:"owner"`
	Columns []string          `json:"columns,omitempty"` // only if some grant is by column
	Forced  bool              `json:"forced,omitempty"`  // row security binds the owner too
	// LeftOpen is what PUBLIC has and is not going to lose.
	LeftOpen schema.Privileges `json:"left_open,omitempty"`
	Actual   Side              `json:"actual"`
	Wanted   Side              `json:"wanted"`
	Reasons  []Reason          `json:"reasons,omitempty"`
}

// Side is the access to an object as it is, or as it should be.
type Side struct {
	Enter       []int    `json:"enter"` // the roles with USAGE on its schema
	Grants      []Grant  `json:"grants,omitempty"`
	RowSecurity bool     `json:"row_security,omitempty"`
	Policies    []Policy `json:"policies,omitempty"`
}

// Grant is what one role holds.
type Grant struct {
	Role    int                 `json:"role"`
	Whole   schema.Privileges   `json:"whole"`
	Columns []schema.Privileges `json:"columns,omitempty"` // in the order of Class.Columns
}

// Policy is a policy for one role. Two with the same name say the same, unless one is edited.
type Policy struct {
	Name        string            `json:"name"`
	Role        int               `json:"role"`
	Commands    schema.Privileges `json:"commands"`
	EveryRow    bool              `json:"every_row,omitempty"`
	Restrictive bool              `json:"restrictive,omitempty"`
	Edited      bool              `json:"edited,omitempty"`
	Foreign     bool              `json:"foreign,omitempty"`
	// ForOutsiders passes only the logins that permsync does not manage.
	ForOutsiders bool `json:"for_outsiders,omitempty"`
}

// Reason is something that the model says about an object to the holders of a role.
type Reason struct {
	Role int    `json:"role"`
	Text string `json:"text"`
	// Filter is the JSON of a row filter.
	Filter string `json:"filter,omitempty"`
}
