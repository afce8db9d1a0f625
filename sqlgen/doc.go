// Package sqlgen decides what should be, and writes the statements that get there. It does no I/O.
//
// [Resolve] matches the model against each datastore's catalog and settles every rule once. The
// [Target] that it returns answers everything else: [Target.Plan], [Target.Can] and the reviews.
//
// [Obstacles], [Footprint] and the limiting fields of [Options] serve package sync, which is the way
// to apply a plan.
//
// # The order of a plan
//
// No moment of a pass may give access that neither the old nor the new model gives, or interrupt
// access that both give. For each cluster a plan therefore runs:
//
//  1. Roles that nobody holds yet are created, and new profiles join the role that shared policies name.
//  2. In each datastore, the cutover: one transaction that changes memberships, privileges and the
//     values that filters read. If the policies of just one table change, they go at its end.
//  3. New users are created, and connections that must end are ended.
//  4. Roles that are no longer wanted are dropped.
//
// Policy DDL locks its table against readers, so a transaction takes at most one such lock. When
// several tables change, each gets a transaction of its own before the cutover, for its policies and
// privileges together. That will not do if a user of the table also changes profile, since they would
// meet the new policies with the old profiles. Such a table is staged: first its old and new policies
// are aimed at temporary transition roles, then the cutover moves the profiles from the old transition
// roles to the new, and afterwards the table is tidied.
//
// A statement that fails becomes an obstacle, and the next plan goes round it; see [Obstacles].
package sqlgen
