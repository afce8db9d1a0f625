package sync_test

import (
	"testing"
	"time"

	"github.com/permsync/permsync/internal/tests/pgtest"
)

func TestRetention(t *testing.T) {
	s := withItem(t)
	s.Reconcile()
	s.Edit(`TRUNCATE history, pass;
		INSERT INTO history (changed_at, table_name, operation) SELECT now() - d * interval '1 day', 'old', d FROM unnest('{5,399,401}'::int[]) d;
		INSERT INTO pass (started_at, worker, cause, xids, statements) SELECT changed_at, 'old', operation, '{}', '[]' FROM history`)
	const ages = `SELECT operation FROM history WHERE table_name = 'old' UNION ALL SELECT cause FROM pass WHERE worker = 'old' ORDER BY 1`
	setRetention := func(value string) { s.Edit(`UPDATE setting SET value = $1 WHERE name = 'retention'`, value) }

	setRetention("forever")
	s.Pass()
	s.Editor().Sees(ages, "399", "399", "401", "401", "5", "5")
	setRetention("400")
	s.Pass()
	s.Editor().Sees(ages, "399", "399", "5", "5")

	// A worker with nothing to apply prunes too.
	s.Options.Interval = 100 * time.Millisecond
	s.Serve()
	s.Edit(`UPDATE history SET changed_at = changed_at - interval '2 days'; UPDATE pass SET started_at = started_at - interval '2 days'`)
	pgtest.Eventually(t, "what has aged is pruned", func() bool { return len(s.Editor().Rows(ages)) == 2 })
	s.Editor().Sees(ages, "5", "5")
}
