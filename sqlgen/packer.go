package sqlgen

import (
	"cmp"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// packer fills transactions with as much as the server's lock table safely holds.
type packer struct {
	plan      *Plan
	obstacles *Obstacles
	budget    int
	open      bool // the plan's last transaction takes more
	locks     int
	as        string
}

// add appends statements that must share a transaction.
func (k *packer) add(db *resolve.Datastore, locks int, statements ...Statement) {
	first := true
	for _, statement := range statements {
		if statement.writes != "" {
			statement.subjects = []subject{bookkeepingSubject(db, statement.writes)}
			if k.obstacles.has(statement.subjects[0]) {
				continue
			}
		}
		if first {
			k.begin(db, locks)
			first = false
		}
		tx := k.last()
		if statement.as != k.as {
			tx.Statements, k.as = append(tx.Statements, switchFor(statement, db.Cluster.Worker)), statement.as
		}
		tx.Statements = append(tx.Statements, statement)
	}
}

// begin makes sure that the plan's last transaction runs in a datastore and can take some more locks.
func (k *packer) begin(db *resolve.Datastore, locks int) {
	k.makeRoom(locks)
	if !k.open || k.last().Site != siteOf(db) {
		k.plan.Transactions = append(k.plan.Transactions, Transaction{Datastore: db.Code, Site: siteOf(db)})
		k.open, k.locks, k.as = true, 0, ""
	}
	k.locks += locks
}

// switchFor changes to the role that must run a statement. If even the way back to the worker
// fails, that statement is what cannot be done.
func switchFor(next Statement, worker string) Statement {
	s := Statement{SQL: "SET LOCAL ROLE " + sqltext.Ident(cmp.Or(next.as, worker)), Section: next.Section, Reasons: next.Reasons}
	if s.subjects = next.subjects; next.as != "" {
		s.subjects = []subject{actingSubject(next.as)}
	}
	return s
}

// makeRoom ends the transaction unless it can take this many more locks.
func (k *packer) makeRoom(locks int) {
	if k.locks+locks > k.budget {
		k.cut()
	}
}

func (k *packer) cut() { k.open = false }

// alone appends an independent transaction.
func (k *packer) alone(db *resolve.Datastore, statements ...Statement) {
	if len(statements) == 0 {
		return
	}
	k.cut()
	if k.add(db, 0, statements...); k.open {
		k.last().Independent = true
	}
	k.cut()
}

func (k *packer) last() *Transaction { return &k.plan.Transactions[len(k.plan.Transactions)-1] }

// unit is statements that must share a transaction, with the locks that they take.
type unit struct {
	statements []Statement
	locks      int
}

// together keeps units in one transaction if any can hold them.
func (k *packer) together(db *resolve.Datastore, units []unit) {
	total := 0
	for _, u := range units {
		total += u.locks
	}
	k.makeRoom(total)
	for _, u := range units {
		k.add(db, u.locks, u.statements...)
	}
}
