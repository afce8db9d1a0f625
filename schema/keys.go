package schema

// Index is a valid index that has no WHERE clause. Those of primary keys and unique constraints count.
type Index struct {
	Columns []string // its key; an expression has the empty name
	Unique  bool
	// ByteOrder is set for a B-tree that sorts its first column byte by byte, so that it can find a
	// prefix. It is PatternOps or the name of a collation in pg_catalog, and only set in a UTF8 database.
	ByteOrder string
	JSONPath  bool // one of its expressions uses the jsonb operator #>>
}

// PatternOps is the ByteOrder of an index with text_pattern_ops or varchar_pattern_ops.
const PatternOps = "text_pattern_ops"

// ForeignKey is a foreign key of a table. A partition has those of its parent table.
type ForeignKey struct {
	Name          string
	Columns       []string
	Parent        *Object
	ParentColumns []string // in the order of Columns
	// OnDelete and OnUpdate are as in pg_constraint: a (no action), r (restrict), c (cascade), n (set null), d (set default).
	OnDelete, OnUpdate byte
}

// Collation is a column's collation, where that is not the database's.
type Collation struct {
	OID           uint32
	Deterministic bool
}

// queueKeys follows queueColumns. The server sends column numbers, which saves it a join for each key.
func (r *catalogReader) queueKeys() {
	var relation, parent uint32
	var numbers, parentNumbers []int16
	var index Index
	r.queue("indexes", query("indexes"), nil, []any{&relation, &numbers, &index.Unique, &index.ByteOrder, &index.JSONPath}, func() {
		if o := r.relation(relation); o != nil {
			index.Columns = o.columnNames(numbers)
			o.Indexes = append(o.Indexes, index)
		}
	})
	var key ForeignKey
	into := []any{&relation, &key.Name, &numbers, &parent, &parentNumbers, &key.OnDelete, &key.OnUpdate}
	r.queue("foreign keys", query("foreign_keys"), nil, into, func() {
		o := r.relation(relation)
		if key.Parent = r.relation(parent); o != nil && key.Parent != nil {
			key.Columns, key.ParentColumns = o.columnNames(numbers), key.Parent.columnNames(parentNumbers)
			o.ForeignKeys = append(o.ForeignKeys, key)
		}
	})
}

func (o *Object) columnNames(numbers []int16) []string {
	names := make([]string, len(numbers))
	for i, number := range numbers {
		for _, c := range o.Columns {
			if c.Number == number {
				names[i] = c.Name
				break
			}
		}
	}
	return names
}
