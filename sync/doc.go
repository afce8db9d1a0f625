// Package sync makes the databases match the model: in one pass with [Reconcile], or continuously
// with a [Worker]. It opens its own connections from the configuration of the pool that it is given,
// so it takes none from the application.
//
// # One applies at a time
//
// Whoever applies holds the row in permsync.lease and renews it every second; after three silent
// seconds anyone may take it. Each transaction first checks the holder's token and locks the row, so
// a holder that hangs and wakes up can do nothing more. A transaction goes to the server as one
// message, so a hung client never holds a lock. A one-shot run takes the lease from a worker at once:
// a pass is safe to stop after any of its transactions.
//
// # Passes
//
// A full pass reads everything. A worker then keeps what it read, and for a change reads again only
// the users, rules or tables concerned. Whenever that meets anything unexpected it falls back to a full
// pass. Either way a pass plans, applies, reads back what it changed and plans again, until the plan is empty.
//
// The queue in permsync.pending says which rows changed. A notification only says when to look, and the
// worker looks every second anyway. A watcher in each datastore notices DDL and changes to roles by a
// checksum of the catalogs. The periodic comparison runs beside the worker, on connections of its own,
// and asks for a full pass only if it finds a difference.
//
// # The lane
//
// While a pass lasts, a second goroutine looks for users who were disabled, deleted or unassigned, or
// whose assignment has ended, and takes their roles away on connections of its own. It keeps three rules:
//
//   - It only takes away, so it cannot give anyone more than the old model did.
//   - It leaves an unassignment to the pass if a change that is not yet in force may give that user the
//     same access in another way. So it interrupts nothing that the old and the new model both give.
//   - It tells the pass what it took. The pass removes that from its own copy of the model, and plans
//     again before it runs any transaction about those users. So it gives nothing back.
//
// The changes stay in the queue, and the next pass finishes them, by dropping a deleted user's role for example.
package sync
