package main

import (
	"context"
	"fmt"
)

// These sales are dealt to fewer stores, so that a smaller table still leaves each user 1,000 rows.
const fewerStores = 200

// Only the sales of ownStore are recent.
const richSalesSQL = `
	SET LOCAL ROLE app_owner;
	CREATE TABLE %[1]s AS SELECT id, store_id, id %% 997 AS total, ARRAY[store_id, -id] AS stores, '/' || store_id || '/' || id AS path,
		now() - interval '1 second' * (id + CASE store_id WHEN %[4]d THEN 0 ELSE 1e7 END) AS at,
		jsonb_build_object('store', jsonb_build_object('id', store_id)) AS meta
	FROM generate_series(1, %[2]d) id, mod(id, %[3]d) store_id;
	ALTER TABLE %[1]s ADD PRIMARY KEY (id);
	CREATE INDEX ON %[1]s (store_id);
	CREATE INDEX ON %[1]s (at);
	CREATE INDEX ON %[1]s (path text_pattern_ops);
	CREATE INDEX ON %[1]s ((meta -> 'store' ->> 'id'));
	CREATE INDEX ON %[1]s USING gin (stores);
	CREATE INDEX ON %[1]s USING gin (meta jsonb_path_ops)`

func operatorCases() []filterCase {
	own := func(format string) string { return fmt.Sprintf(format, ownStore) }
	return []filterCase{
		{"`$now`", "recent", `{"at": {"$gte": {"$now": "-30 days"}}}`, "at >= now() - interval '30 days'"},
		{"`$overlaps`", "overlaps", `{"stores": {"$overlaps": {"$user": "stores"}}}`, own("stores && ARRAY[%d]")},
		{"`$contains` (array)", "has", `{"stores": {"$contains": {"$user": "store"}}}`, own("stores @> ARRAY[%d]")},
		{"`$contains` (jsonb)", "holds", `{"meta": {"$contains": {"store": {"id": {"$user": "store"}}}}}`, own(`meta @> '{"store": {"id": %d}}'`)},
		{"`$startsWith`", "prefix", `{"path": {"$startsWith": {"$user": "path"}}}`, own("path LIKE '/%d/%%'")},
		{"`$path`", "part", `{"meta": {"$path": ["store", "id"], "$eq": {"$user": "store"}}}`, own("meta -> 'store' ->> 'id' = '%d'")},
		{"User-only", "senior", own(`{"$user": "level", "$gte": 3, "store_id": %d}`), own("store_id = %d")},
		{"`$linked` with `where`", "manager", `{"store_id": {"$linked": {` + ownLinks + `, "where": {"role": "editor"}}}}`,
			"store_id IN (SELECT store_id FROM user_store WHERE login = 'manager' AND role = 'editor')"},
	}
}

func (b *bench) filterOperators(ctx context.Context) ([]row, error) {
	sales := b.count(1000) * fewerStores
	return b.compareFilters(ctx, operatorCases(), sales, fewerStores, 1.25,
		fmt.Sprintf(richSalesSQL, filteredTable, sales, fewerStores, ownStore), fmt.Sprintf(richSalesSQL, openTable, sales, fewerStores, ownStore))
}
