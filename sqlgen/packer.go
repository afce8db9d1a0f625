package sqlgen

import "cmp"

// packer fills transactions with as much as the server's lock table safely holds.
type packer struct {
	plan   *Plan
	budget int
	open   bool // the plan's last transaction takes more
	locks  int
	as     string
}

// add appends statements that must share a transaction.
func (k *packer) add(s *store, locks int, statements ...Statement) {
	if len(statements) == 0 {
		return
	}
	k.makeRoom(locks)
	if !k.open || k.last().Site != s.Site {
		k.plan.Transactions = append(k.plan.Transactions, Transaction{Datastore: s.Code, Site: s.Site})
		k.open, k.locks, k.as = true, 0, ""
	}
	tx := k.last()
	k.locks += locks
	for _, statement := range statements {
		if statement.as != k.as {
			k.as = statement.as
			tx.Statements = append(tx.Statements, Statement{
				SQL: "SET LOCAL ROLE " + ident(cmp.Or(k.as, s.cluster.Worker)), Section: statement.Section, Reasons: statement.Reasons,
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
func (k *packer) alone(s *store, statements ...Statement) {
	if len(statements) > 0 {
		k.cut()
		k.add(s, 0, statements...)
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
func (k *packer) together(s *store, units []unit) {
	total := 0
	for _, u := range units {
		total += u.locks
	}
	k.makeRoom(total)
	for _, u := range units {
		k.add(s, u.locks, u.statements...)
	}
}

// batches groups items by key, in the order in which the keys first appear.
type batches[K comparable, V any] struct {
	keys  []K
	items map[K][]V
}

func (b *batches[K, V]) add(key K, item V) {
	if b.items == nil {
		b.items = map[K][]V{}
	}
	items, seen := b.items[key]
	if !seen {
		b.keys = append(b.keys, key)
	}
	b.items[key] = append(items, item)
}

func (b *batches[K, V]) all(yield func(K, []V) bool) {
	for _, key := range b.keys {
		if !yield(key, b.items[key]) {
			return
		}
	}
}
