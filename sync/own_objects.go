package sync

import (
	"context"
	"slices"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/triggers"
)

// noteEventTrigger keeps the state of a datastore's event trigger, and reports one that is broken.
func (s *session) noteEventTrigger(state *sqlgen.State, datastore string, event triggers.EventState) {
	s.events[datastore] = event
	if event == triggers.EventBroken && !s.removal {
		state.Problems = append(state.Problems, sqlgen.Problem{
			Datastore: datastore, Subject: "event trigger permsync_ddl",
			Message: "it was dropped or disabled, so DDL can open protected rows until the next pass",
			Fix: "run `permsync migrate` as a role that may create event triggers, or to do without, " +
				"DROP FUNCTION IF EXISTS permsync.notice_ddl, permsync.close_ddl, permsync.close_others_ddl CASCADE",
		})
	}
}

// checkOwnObjects returns schema.ErrStale if permsync's triggers in a datastore are not as the last
// full pass found them. In main it also fails if the schema is gone or has been upgraded.
func (s *session) checkOwnObjects(ctx context.Context, site *sqlgen.Site) error {
	if event, err := triggers.CheckEvent(ctx, s.conn(site)); err != nil {
		return err
	} else if event != s.events[site.Code] {
		return schema.ErrStale
	}
	if site != s.state.Sites[0] {
		return nil
	}
	if _, err := s.installation(ctx); err != nil {
		return err
	}
	repairs, err := triggers.CheckCapture(ctx, s.main)
	if err == nil && !slices.EqualFunc(repairs, s.state.Repairs, func(a, b triggers.Repair) bool { return a.Table == b.Table }) {
		return schema.ErrStale
	}
	return err
}
