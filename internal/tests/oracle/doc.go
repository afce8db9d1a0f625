// Package oracle says, as plainly as it can, what a permission model lets each user do. It imports
// nothing of permsync, parses nothing and writes no SQL, so a mistake of the planner is not repeated here.
//
// Its tests make random schemas, models and edits, let permsync apply them, and compare the oracle's
// answer with what real logins can do. They run a few cases from a fixed seed; for more, and new ones:
//
//	make soak CHECKS=2000
package oracle
