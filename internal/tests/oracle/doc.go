// Package oracle says, as plainly as it can, what a permission model lets each user do. It imports
// nothing of permsync, parses nothing and writes no SQL, so a mistake of the planner is not repeated here.
//
// Its tests make random schemas, models and edits, let permsync apply them, and compare the oracle's
// answer with what real logins can do. A plain run has four cases of about 40 edits each, always the
// same. Other seeds make cases of about 110. To run new ones, or to repeat one that failed:
//
//	make soak CHECKS=100
//	go test ./internal/tests/oracle -run TestModel -oracle.seed=17
package oracle
