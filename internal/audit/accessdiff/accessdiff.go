// Package accessdiff holds who gains and who loses what, and says it in words. Package sqlgen works it out.
package accessdiff

import "slices"

// Diff is the difference in access between two states.
type Diff struct {
	// Changes has those that give access first, and within a kind those of the most people.
	Changes []Change `json:"changes"`
	// Unread lists the datastores that the changes leave out, since they could not be read on both sides.
	Unread []string `json:"unread,omitempty"`
}

// Change is one thing that happens to each of some subjects, for each of some actions and objects.
type Change struct {
	Effect
	Subject Subject  `json:"subject"`
	Count   int      `json:"count"` // of subjects
	Names   []string `json:"names"` // the first of them, in order
	// Objects is empty for the actions Login and Super. Besides the database's objects it can hold
	// labels, and outside roles.
	Objects   []string `json:"objects"`
	Datastore string   `json:"datastore"`
}

// Effect is what happens to one subject on one object.
type Effect struct {
	Kind    Kind     `json:"kind"`
	Actions []string `json:"actions"`
	// Columns are those that are gained or lost; none stands for the whole object.
	Columns []string `json:"columns,omitempty"`
	// NewRows says that the change concerns only what UPDATE may turn a row into. Where there is no such
	// change, one of UPDATE's rows holds for the new rows too.
	NewRows bool `json:"new_rows,omitempty"`
	// Before and After describe the rows, usually by their filters; empty is every row. A gain has
	// only After, and a loss only Before.
	Before string `json:"before,omitempty"`
	After  string `json:"after,omitempty"`
	// Because says why rows change although their filters do not.
	Because string `json:"because,omitempty"`
	// Through is one way to the access: a profile that is held, and those that it includes in turn.
	Through []string `json:"through,omitempty"`
	// Needed says that no rule names the objects; another object needs them, as a table does its sequence.
	Needed bool `json:"needed,omitempty"`
}

// Kind is the direction of a change.
type Kind string

// The kinds, from the one that most needs a second look. Wider and Narrower are certain of the
// direction, though the data may be such that no row is affected.
const (
	Gain      Kind = "gain"
	Wider     Kind = "wider"
	Different Kind = "different"
	Lose      Kind = "lose"
	Narrower  Kind = "narrower"
)

// Subject is what a change's names are.
type Subject string

// The subjects.
const (
	Users     Subject = "users"
	Visitors  Subject = "visitors"
	Functions Subject = "functions" // promoted ones, which run with some profiles
	Profiles  Subject = "profiles"  // that nobody holds
)

// The actions that have no object, and the way that is no profile.
const (
	Login  = "LOGIN"
	Super  = "SUPER"
	Public = "PUBLIC"
)

// AffectsAnyone is false if nothing changes, or only profiles that nobody holds.
func (d *Diff) AffectsAnyone() bool {
	return slices.ContainsFunc(d.Changes, func(c Change) bool { return c.Subject != Profiles })
}
