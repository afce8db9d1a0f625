package schema

import "context"

// Reading is a database and its server's roles at one moment.
type Reading struct {
	Model   *Model // nil unless asked for
	Cluster *Cluster
	Catalog *Catalog
}

// ReadMain does the work of ReadCluster and ReadCatalog, and of ReadModel if withModel is set, in one
// round trip to the database that holds the permission tables.
func ReadMain(ctx context.Context, db Querier, server Server, prefix string, withModel bool) (Reading, error) {
	var b batch
	var r Reading
	if withModel {
		r.Model = queueModel(&b)
	}
	// The catalog comes last: it takes the server longest, and the client least.
	r.Cluster = queueCluster(&b, server, prefix)
	r.Catalog = queueCatalog(&b, server, true)
	if err := b.send(ctx, db); err != nil {
		return Reading{}, err
	}
	return r, nil
}
