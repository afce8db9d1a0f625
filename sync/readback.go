package sync

import (
	"context"
	"errors"
	"time"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
)

// readBack reads again what a plan has changed, and empties the plan, which holds on to the old
// catalogs. If that takes reading everything, everything is the new scope.
func (p *pass) readBack(ctx context.Context, plan *sqlgen.Plan) error {
	footprint, changedIn := sqlgen.FootprintOf(plan.Transactions...), map[*sqlgen.Site]bool{}
	for _, tx := range plan.Transactions {
		changedIn[tx.Site] = true
	}
	changesSchema := hasStatement(plan, func(s sqlgen.Statement) bool { return s.Section == schemaSection })
	*plan = sqlgen.Plan{}

	// A one-shot run keeps no cache of the catalogs. What a full pass found may be of any kind.
	err := schema.ErrStale
	if p.resident && !changesSchema && (!p.result.Full || !footprint.Structural) {
		err = p.readFootprint(ctx, footprint, changedIn)
	}
	if errors.Is(err, schema.ErrStale) {
		p.scope = scope{}
		return p.readDatabases(ctx)
	}
	return err
}

func (p *pass) readFootprint(ctx context.Context, footprint sqlgen.Footprint, changedIn map[*sqlgen.Site]bool) error {
	roles, before := storable(append(footprint.Roles, p.scope.users...)), p.target
	if len(roles) >= mostChanges/2 {
		return schema.ErrStale
	}
	err := p.eachSite(ctx, p.state.Sites, beginLookups, func(ctx context.Context, site *sqlgen.Site) error { return p.refreshUsers(ctx, site, roles) })
	if !p.scope.hasObjects() {
		return err
	}
	// Roles other than users have come or gone. A refresh that failed has left the cluster half read.
	if errors.Is(err, schema.ErrStale) && p.scope.isWhole() {
		p.rolesRead = time.Now()
		err = p.eachSite(ctx, p.state.Sites, beginSnapshot, func(ctx context.Context, site *sqlgen.Site) error {
			cluster, err := p.readClusterAgain(ctx, site)
			if err == nil && cluster != nil {
				*site.Cluster = *cluster
			}
			changedIn[site] = true // for the values of its users
			return err
		})
	}
	if err != nil {
		return err
	}
	err = p.eachSite(ctx, p.state.Sites, beginSnapshot, func(ctx context.Context, site *sqlgen.Site) error {
		if !changedIn[site] {
			return nil
		}
		return p.readCatalogAgain(ctx, site, footprint.Objects[site])
	})
	if err != nil {
		return err
	}
	if p.resolve(); !p.target.HasRolesOf(before) {
		p.scope = scope{}
	}
	return nil
}
