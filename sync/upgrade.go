package sync

import (
	"context"
	"errors"
	"fmt"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
)

// The queries that read a datastore know only the newest version of its permsync schema. So a pass
// upgrades an older one before it reads it. Until then the datastore counts as one that does not
// answer, and nothing else in it changes.
var (
	errOlderSchema   = errors.New("its permsync schema is older than this program")
	errUpgradeFailed = errors.New("its permsync schema could not be upgraded")
)

// upgrade runs the migrations that a datastore lacks. If the session only reads, or may apply only a
// reviewed plan, it leaves them for the plan and returns errOlderSchema.
func (s *session) upgrade(ctx context.Context, v *visit, scripts []string) error {
	site := *v.site
	site.Cluster = &schema.Cluster{Server: v.server}
	tx := sqlgen.Transaction{Datastore: site.Code, Site: &site, Independent: true}
	for _, sql := range append([]string{"SET LOCAL permsync.prefix = " + sqltext.Literal(s.state.Prefix)}, scripts...) {
		tx.Statements = append(tx.Statements, sqlgen.Statement{
			SQL: sql, Section: schemaSection, Reasons: []string{errOlderSchema.Error()}, Hazards: []sqlgen.Hazard{sqlgen.TakesLock},
		})
	}
	if s.lease == nil || s.options.Expect != "" {
		v.upgrade = &tx
		return errOlderSchema
	}
	if err := whileBusy(ctx, true, func() error { return s.send(ctx, v.conn, tx) }); err != nil {
		return fmt.Errorf("%w: %w", errUpgradeFailed, serverCause(err))
	}
	v.upgrade = &tx
	return nil
}

// noteUpgrade keeps a visit's upgrade for the record of the pass if it ran, and for the plan if not.
func (s *session) noteUpgrade(v *visit) {
	switch {
	case v.upgrade == nil:
	case errors.Is(v.err, errOlderSchema):
		s.upgradesDue, s.others[v.site.Datastore] = append(s.upgradesDue, *v.upgrade), v.conn
	default:
		s.upgradesDone = append(s.upgradesDone, v.upgrade.Record())
	}
}
