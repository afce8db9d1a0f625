package sync

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
)

// readChanges brings the state up to date with the queue and with the users whose assignments are
// due. It returns schema.ErrStale if only a full pass will do.
func (s *session) readChanges(ctx context.Context, due func(now time.Time) []string) (q queue, err error) {
	var roles []string
	err = modelSnapshot(ctx, s.main, beginLookups, func() (err error) {
		if q, err = s.lane.snapshotQueue(func() (queue, error) { return readQueue(ctx, s.main, true) }); err != nil {
			return err
		}
		s.state.Now, q.users = q.now, append(q.users, due(q.now)...)
		if q.all || slices.ContainsFunc(q.accounts, s.isForeign) {
			return schema.ErrStale
		}
		if q.rules {
			if err := s.readRules(ctx); err != nil {
				return err
			}
		}
		if len(q.users) == 0 {
			return nil
		}
		if roles, err = s.readUsers(ctx, q.users); err != nil {
			return err
		}
		return s.refreshUsers(ctx, s.state.Sites[0], roles)
	})
	if err != nil || len(q.users) == 0 {
		return q, err
	}
	return q, s.eachSite(ctx, s.state.Sites[1:], beginLookups, func(ctx context.Context, site *sqlgen.Site) error { return s.refreshUsers(ctx, site, roles) })
}

// isForeign is true of roles on which rules depend: external users, gateways, owners and outside logins.
func (s *session) isForeign(name string) bool {
	return slices.ContainsFunc(s.state.Sites, func(site *sqlgen.Site) bool {
		return site.Cluster != nil && site.Cluster.Roles[name] != nil && site.Cluster.Roles[name].Kind == schema.Foreign
	})
}

func (s *session) readRules(ctx context.Context) error {
	model, err := schema.ReadRules(ctx, s.main)
	if err != nil {
		return err
	}
	model.Users = s.state.Model.Users
	*s.state.Model = *model
	return nil
}

// readUsers returns the roles that a pass for these users relies on.
func (s *session) readUsers(ctx context.Context, codes []string) (roles []string, err error) {
	users, err := schema.ReadUsers(ctx, s.main, codes)
	if err != nil {
		return nil, err
	}
	s.state.Model.ReplaceUsers(codes, users)
	for _, code := range codes {
		roles = append(roles, s.target.RolesOf(code)...)
	}
	return storable(roles), nil
}

// storable drops repeats, and the names that the server would cut short and so take for another role's.
func storable(roles []string) []string {
	roles = slices.DeleteFunc(roles, func(name string) bool { return len(name) > sqltext.MaxName })
	slices.Sort(roles)
	return slices.Compact(roles)
}

func (s *session) refreshUsers(ctx context.Context, site *sqlgen.Site, roles []string) error {
	if s.speaksForCluster(site) {
		if err := site.Cluster.Refresh(ctx, s.conn(site), roles); err != nil {
			return err
		}
	}
	return site.Catalog.Stored.RefreshUsers(ctx, s.conn(site), roles)
}

// speaksForCluster is true of the first site of each cluster that answered.
func (s *session) speaksForCluster(site *sqlgen.Site) bool {
	i := slices.IndexFunc(s.state.Sites, func(other *sqlgen.Site) bool { return other.Catalog != nil && other.Cluster == site.Cluster })
	return i >= 0 && s.state.Sites[i] == site
}

// eachSite reads from the sites that answered. If one other than main fails now, the state is stale.
func (s *session) eachSite(ctx context.Context, sites []*sqlgen.Site, begin string, read func(context.Context, *sqlgen.Site) error) error {
	for _, site := range sites {
		if site.Catalog == nil {
			continue
		}
		ctx, cancel := context.WithTimeout(ctx, s.patienceWith(site, begin))
		err := snapshotAfter(ctx, s.conn(site), begin, func() error { return read(ctx, site) })
		cancel()
		if err != nil && site != s.state.Sites[0] && !errors.Is(err, schema.ErrStale) {
			s.down[site.Datastore] = fmt.Errorf("%w: %w", errUnreachable, err)
			return schema.ErrStale
		} else if err != nil {
			return err
		}
	}
	return nil
}

// patienceWith is short for a look-up in another datastore, so that a dead one holds up no change for long.
func (s *session) patienceWith(site *sqlgen.Site, begin string) time.Duration {
	switch {
	case site == s.state.Sites[0]:
		return stuckAfter
	case begin == beginLookups:
		return 2 * time.Second
	}
	return 10 * time.Second
}
