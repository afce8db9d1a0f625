// Package inclusion decides which types of profile may include which.
//
// Three places refuse a bad inclusion: the table's trigger at once, import before it writes, and the worker
// in case the trigger was off. TestInclusionsAreJudgedAlikeEverywhere holds them to one table of cases.
package inclusion

import "slices"

// Rank orders the values of ftipo from 0, the lowest. Anything else, such as no type, has -1.
func Rank(profileType string) int {
	return slices.Index([]string{"GUEST", "OPERATOR", "SUPERVISOR", "DIRECTOR"}, profileType)
}

// Allows reports whether a profile of one type may include, directly or through others, one of another type.
// A profile without a type may include any, and any may include it.
func Allows(including, included string) bool {
	return Rank(including) < 0 || Rank(included) <= Rank(including)
}
