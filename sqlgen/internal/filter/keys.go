package filter

import (
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// withWholeKey widens the one pair of columns that a $visible names to the foreign key that has it.
// Where each tenant numbers its own invoices, the number alone would match another tenant's invoice.
func (p Parent) withWholeKey(child *schema.Object) (Parent, error) {
	if p.Unique = isUnique(p.Table, p.Columns[0]); p.Unique {
		return p, nil
	}
	keys := slices.DeleteFunc(foreignKeysOf(child), func(key schema.ForeignKey) bool {
		return key.Parent != p.Table || !hasPair(key, p.Child[0], p.Columns[0])
	})
	if len(keys) == 0 {
		return p, nil
	}
	shortest := slices.MinFunc(keys, func(a, b schema.ForeignKey) int { return len(a.Columns) - len(b.Columns) })
	for _, other := range keys {
		for i := range shortest.Columns {
			if !hasPair(other, shortest.Columns[i], shortest.ParentColumns[i]) {
				return p, problem.Errorf("put $visible on a column that is in only one of them", "column %s is in two foreign keys to %s, %s and %s",
					sqltext.Ident(p.Child[0]), p.Table, sqltext.Ident(shortest.Name), sqltext.Ident(other.Name))
			}
		}
	}
	p.Child, p.Columns, p.Unique = shortest.Columns, shortest.ParentColumns, true
	return p, nil
}

func isUnique(table *schema.Object, column string) bool {
	return slices.ContainsFunc(table.Indexes, func(index schema.Index) bool {
		return index.Unique && slices.Equal(index.Columns, []string{column})
	})
}

// foreignKeysOf includes the keys of the tables that a table inherits from. PostgreSQL does not enforce
// those on it, but they still say what its columns mean.
func foreignKeysOf(table *schema.Object) []schema.ForeignKey {
	keys := slices.Clone(table.ForeignKeys)
	for _, ancestor := range table.Parents {
		keys = append(keys, foreignKeysOf(ancestor)...)
	}
	return keys
}

func hasPair(key schema.ForeignKey, column, parentColumn string) bool {
	i := slices.Index(key.Columns, column)
	return i >= 0 && key.ParentColumns[i] == parentColumn
}
