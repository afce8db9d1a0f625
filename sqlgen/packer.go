package sqlgen

import (
	"cmp"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// packer fills transactions with as much as the server's lock table safely holds.
type packer struct {
	plan   *Plan
	budget int
	open   bool // the plan's last transaction takes more
	locks  int
	as     string
}

// add appends statements that must share a transaction.
func (k *packer) add(db *resolve.Datastore, locks int, statements ...Statement) {
	if len(statements) == 0 {
		return
	}
	k.makeRoom(locks)
	if !k.open || k.last().Site != siteOf(db) {
		k.plan.Transactions = append(k.plan.Transactions, Transaction{Datastore: db.Code, Site: siteOf(db)})
		k.open, k.locks, k.as = true, 0, ""
	}
	tx := k.last()
	k.locks += locks
	for _, statement := range statements {
		if statement.as != k.as {
			k.as = statement.as
			tx.Statements = append(tx.Statements, Statement{
				SQL: "SET LOCAL ROLE " + sqltext.Ident(cmp.Or(k.as, db.Cluster.Worker)), Section: statement.Section, Reasons: statement.Reasons,
			})
		}
		tx.Statements = append(tx.Statements, statement)
	}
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
	if len(statements) > 0 {
		k.cut()
		k.add(db, 0, statements...)
		k.last().Independent = true
		k.cut()
	}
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
