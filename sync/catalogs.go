package sync

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
)

// catalogState is what a session that applies knows about one datastore's catalogs, beside their content.
type catalogState struct {
	cache    schema.CatalogCache // only a worker fills it
	checksum int64               // of the catalogs as they were read
	recorded int64               // the checksum in permsync.checked; 0 until this session has written it
}

func readChecksum(ctx context.Context, conn *pgx.Conn) (checksum int64, err error) {
	if err := conn.QueryRow(ctx, `SELECT permsync.catalog_checksum()`).Scan(&checksum); err != nil {
		return 0, fmt.Errorf("reading the catalogs' checksum: %w", err)
	}
	return checksum, nil
}

// completeCatalog reads what a site still lacks, in the caller's snapshot. It returns nil for a
// datastore whose DDL the session does not follow.
func (s *session) completeCatalog(ctx context.Context, conn *pgx.Conn, server schema.Server, site *sqlgen.Site) (state *catalogState, err error) {
	installed := len(site.Install) == 0
	if installed && s.lease != nil && !s.removal {
		state = &catalogState{}
		state.checksum, err = readChecksum(ctx, conn)
	}
	switch {
	case err != nil || site.Catalog != nil:
	case installed && s.resident:
		site.Catalog, err = state.cache.Read(ctx, conn, server, nil)
	default:
		site.Catalog, err = schema.ReadCatalog(ctx, conn, server, installed)
	}
	if err == nil && s.options.observe { // for can and check
		err = site.Catalog.ReadDetails(ctx, conn, server)
	}
	if err == nil && (s.removal || site.Retired) {
		site.Dependents, err = schema.ReadDependents(ctx, conn)
	}
	return state, err
}

// findDDL looks for the sites whose catalogs have changed since the session read them. It works in
// the background: the caller must not use the connections until it has called outcome.
func (s *session) findDDL(ctx context.Context, sites []*sqlgen.Site) (outcome func() ([]*sqlgen.Site, error)) {
	var changed []*sqlgen.Site
	if len(sites) == 0 {
		return func() ([]*sqlgen.Site, error) { return nil, nil }
	}
	done := make(chan error, 1)
	go func() {
		done <- s.eachSite(ctx, sites, beginSnapshot, func(ctx context.Context, site *sqlgen.Site) error {
			state := s.catalogs[site.Datastore]
			if state == nil {
				return schema.ErrStale
			}
			checksum, err := readChecksum(ctx, s.conn(site))
			if checksum != state.checksum {
				changed = append(changed, site)
			}
			return err
		})
	}()
	return func() ([]*sqlgen.Site, error) {
		err := <-done
		return changed, err
	}
}

// readDDL reads what has changed in the catalogs of some sites, and resolves the rules against it.
func (s *session) readDDL(ctx context.Context, sites []*sqlgen.Site) error {
	err := s.eachSite(ctx, sites, beginSnapshot, func(ctx context.Context, site *sqlgen.Site) error { return s.readCatalogAgain(ctx, site, nil) })
	if err == nil {
		s.resolve()
	}
	return err
}

// readCatalogAgain reads the relations that have changed, and those of the suspects. The caller must
// resolve afterwards. It returns schema.ErrStale if only a full pass will do.
func (s *session) readCatalogAgain(ctx context.Context, site *sqlgen.Site, suspects []*schema.Object) error {
	state, conn := s.catalogs[site.Datastore], s.conn(site)
	if state == nil || site.Retired {
		return schema.ErrStale
	}
	if err := s.checkOwnObjects(ctx, site); err != nil {
		return err
	}
	checksum, err := readChecksum(ctx, conn)
	if err != nil {
		return err
	}
	server := site.Cluster.Server
	server.Database = site.DatabaseName
	catalog, err := state.cache.Read(ctx, conn, server, suspects)
	if err == nil {
		site.Catalog, state.checksum = catalog, checksum
	}
	return err
}

func recordChecksumSQL(value string) string {
	return "INSERT INTO permsync.checked (checksum) VALUES (" + value + ") ON CONFLICT (only_row) DO UPDATE SET checksum = excluded.checksum"
}

// recordChecksums tells permsync.wait in the other datastores which DDL is dealt with. If that fails
// somewhere, the watcher there keeps asking for a pass, and wait keeps waiting.
func (s *session) recordChecksums(ctx context.Context) {
	for _, site := range s.state.Sites[1:] {
		state := s.catalogs[site.Datastore]
		if state == nil || state.recorded == state.checksum || s.waitsForLockIn(site.Code) {
			continue
		}
		if _, err := writeRows(ctx, s.conn(site), s.lease.fence()+"; "+recordChecksumSQL(strconv.FormatInt(state.checksum, 10))); err != nil {
			s.options.Logger.Warn().Err(err).Str("datastore", site.Code).Msg("could not record the catalogs' checksum")
			continue
		}
		state.recorded = state.checksum
	}
}

// waitsForLockIn reports whether a change that concerns a datastore is delayed.
func (s *session) waitsForLockIn(datastore string) bool {
	return slices.ContainsFunc(s.problems, func(p sqlgen.Problem) bool { return p.Delayed && (p.Datastore == "" || p.Datastore == datastore) })
}
