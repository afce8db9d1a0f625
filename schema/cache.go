package schema

import (
	"cmp"
	"context"
	"maps"
	"reflect"
	"regexp"
	"slices"

	"github.com/jackc/pgx/v5"
)

// CatalogCache reads one database again and again, and asks the server only about the relations that
// have changed in between. The zero value is ready to use. It serves package sync.
//
// It keeps the rows of each query that is marked as being about relations, replaces those of the
// changed ones, and builds a new Catalog from them all. So the code that builds one never has to undo
// anything. A query without the mark runs whole each time.
type CatalogCache struct {
	versions map[uint32]int64       // see versions.sql
	rows     map[string][]cachedRow // by the text of the query
	changed  map[uint32]bool        // during a read; nil means every relation
	texts    interner
}

// cachedRow is the values that one row was scanned into.
type cachedRow struct {
	relation uint32
	values   []any
}

// relationMark stands in a query wherever it can be narrowed to some relations: true /* only c.oid */.
// The relation's OID must also be the first uint32 that the query's rows are scanned into.
var relationMark = regexp.MustCompile(`true /\* only ([^*]+) \*/`)

// Read is ReadCatalog for a database whose permsync schema is up to date. It reads the relations in
// suspects again even if they seem unchanged.
func (c *CatalogCache) Read(ctx context.Context, db Querier, server Server, suspects []*Object) (*Catalog, error) {
	before := c.versions
	c.versions = nil // a read that fails leaves the rows half replaced
	versions, err := readVersions(ctx, db)
	if err != nil {
		return nil, err
	}
	if c.changed, err = changedRelations(ctx, db, before, versions, suspects); err != nil {
		return nil, err
	}
	if c.changed == nil {
		c.rows = map[string][]cachedRow{}
	}
	c.texts = interner{}
	b := batch{cache: c}
	catalog := queueCatalog(&b, server, true)
	if err := b.send(ctx, db); err != nil {
		return nil, err
	}
	c.versions, c.changed, c.texts = versions, nil, nil
	return catalog, nil
}

func readVersions(ctx context.Context, db Querier) (map[uint32]int64, error) {
	var b batch
	var relation uint32
	var version int64
	versions := map[uint32]int64{}
	b.queue("the versions of the relations", query("versions"), nil, []any{&relation, &version}, func() { versions[relation] = version })
	return versions, b.send(ctx, db)
}

// changedRelations lists the relations to read again, or returns nil if it is better to read them all.
func changedRelations(ctx context.Context, db Querier, before, now map[uint32]int64, suspects []*Object) (map[uint32]bool, error) {
	const everythingElse, most = 0, 200
	if before == nil || before[everythingElse] != now[everythingElse] {
		return nil, nil
	}
	changed := map[uint32]bool{}
	for _, versions := range []map[uint32]int64{before, now} {
		for relation := range versions {
			if before[relation] != now[relation] {
				changed[relation] = true
			}
		}
	}
	for _, o := range suspects {
		changed[o.OID] = true
	}
	if len(changed) > most {
		return nil, nil
	}
	var b batch
	var user uint32
	b.queue("what uses the changed relations", query("relation_users"), []any{oidsOf(changed)}, []any{&user}, func() { changed[user] = true })
	return changed, b.send(ctx, db)
}

func oidsOf(relations map[uint32]bool) []uint32 {
	return slices.AppendSeq([]uint32{}, maps.Keys(relations))
}

// queue does the work of batch.queue for a marked query.
func (c *CatalogCache) queue(b *batch, what, sql string, into []any, row func()) {
	relation := firstOID(into)
	narrowed, args := sql, []any(nil)
	if c.changed != nil {
		narrowed, args = relationMark.ReplaceAllString(sql, "$1 = ANY ($$1::oid[])"), []any{oidsOf(c.changed)}
	}
	b.Queue(narrowed, args...).Query(func(rows pgx.Rows) error {
		all := slices.DeleteFunc(c.rows[sql], func(r cachedRow) bool { return c.changed[r.relation] })
		_, err := pgx.ForEachRow(rows, into, func() error {
			if c.changed == nil || c.changed[*relation] {
				all = append(all, cachedRow{*relation, c.copyOf(into)})
			}
			return nil
		})
		if err != nil {
			return reading(what, err)
		}
		slices.SortStableFunc(all, func(a, b cachedRow) int { return cmp.Compare(a.relation, b.relation) })
		c.rows[sql] = all
		for _, r := range all {
			for i, value := range r.values {
				reflect.ValueOf(into[i]).Elem().Set(reflect.ValueOf(value))
			}
			row()
		}
		return nil
	})
}

func firstOID(into []any) *uint32 {
	for _, target := range into {
		if oid, ok := target.(*uint32); ok {
			return oid
		}
	}
	panic("a query that is marked as being about relations has no OID") // the queries are constants
}

func (c *CatalogCache) copyOf(into []any) []any {
	values := make([]any, len(into))
	for i, target := range into {
		if text, ok := target.(*string); ok {
			*text = c.texts.intern(*text) // most tables have the same long ACL
		}
		values[i] = reflect.ValueOf(target).Elem().Interface()
	}
	return values
}
