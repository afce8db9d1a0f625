// Package rowset tells whether the rows that pass some filters are among those that pass others.
//
// It goes by the filters' form and their constants, and never runs them. A yes is certain; a no only
// means that the form does not show it.
package rowset

import "slices"

// Set is the rows that pass all of some terms. With no terms it is every row.
type Set []Term

// Term is one test of a filter.
type Term struct {
	// UserValues names the values of the user that the test reads.
	UserValues []string
	// FollowsParent is true if the test has a $visible in it, and Negated if that may lie under a $not.
	FollowsParent, Negated bool

	text     string // equal for equal tests
	looser   string // the text of another test that passes all that this one does, if one is known
	isUnion  bool
	branches []Set
	limit    *limit // nil unless it compares a column with constants
}

// Union is the rows that are in any of some sets. Without sets it is no row.
func Union(sets ...Set) Set {
	if len(sets) == 1 {
		return sets[0]
	}
	return Set{{isUnion: true, branches: sets}}
}

// Opaque is some rows of which only a name is known.
func Opaque(name string) Set { return Set{{text: name}} }

// Within reports whether every row of s is in other.
func (s Set) Within(other Set) bool { return s.WithinWhen(other, func(Term) bool { return true }) }

// WithinWhen is Within for sets of two different moments. A test that both have may have changed
// its meaning in between; keeps says whether it still passes the rows that it passed in s.
func (s Set) WithinWhen(other Set, keeps func(Term) bool) bool {
	return all(other, func(wanted Term) bool { return s.passes(wanted, keeps) })
}

// passes reports whether every row of s passes one term.
func (s Set) passes(wanted Term, keeps func(Term) bool) bool {
	if slices.ContainsFunc(wanted.branches, func(branch Set) bool { return s.WithinWhen(branch, keeps) }) {
		return true
	}
	return slices.ContainsFunc(s, func(t Term) bool {
		switch {
		case t.isUnion:
			return all(t.branches, func(branch Set) bool { return branch.passes(wanted, keeps) })
		case wanted.isUnion:
			values := t.limit.eachValue()
			return values != nil && all(values, func(value Set) bool { return value.passes(wanted, keeps) })
		case t.text == wanted.text, t.looser == wanted.text:
			return keeps(t)
		}
		return t.limit.within(wanted.limit)
	})
}

func all[T any](items []T, holds func(T) bool) bool {
	return !slices.ContainsFunc(items, func(item T) bool { return !holds(item) })
}
