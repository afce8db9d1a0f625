package main

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// tenantFigures are those of the standard workload with a fixed filter on every table.
func (b *bench) tenantFigures() []figure {
	w, large, varied := b.tenants, b.large.with(byTenant), b.standard.with(byProfile)
	const tenantsName = "the filtered workload"
	return []figure{
		{"tenant-first", b.firstFilteredSync("Filtered", w, 3, 0.35, 4)},
		{"tenant-idle", b.compare("Filtered: nothing to do, catalogs analyzed", b.idle(w), floorName, b.floorOf(w), 0.35)},
		{"tenant-can", b.compare("Filtered: `can`", b.onSharedSite(w, (*site).can), "nothing to do", b.idle(w), 1)},
		{"tenant-permission", b.besideUnfiltered("Filtered: a permission on one table", newPermission())},
		{"tenant-profile", b.besideUnfiltered("Filtered: a new profile", newProfile())},
		{"tenant-table", b.newTables},
		{"tenant-edit", b.compare("Filtered: editing the fixed filter", b.editFilter, floorName, b.floorOf(w), 3)},
		{"tenant-revoke", b.revocations},
		{"tenant-memory", b.memory("Filtered: peak memory", w, 80)},
		{"varied-first", b.firstFilteredSync("A filter for each profile", varied, 0, 0, 0)},
		{"large-tenant-first", b.compare("Ten times, filtered: first sync", b.firstSync(large, worker), tenantsName, b.firstSync(w, worker), 12)},
		{"large-tenant-idle", b.compare("Ten times, filtered: nothing to do", b.idle(large), tenantsName, b.idle(w), 12)},
	}
}

// firstFilteredSync also times a pass just after it, while the statistics know nothing of the policies.
func (b *bench) firstFilteredSync(name string, w *workload, firstTarget, idleTarget, policyTarget float64) measure {
	return func(ctx context.Context) ([]row, error) {
		var idle samples
		var policies float64
		first, floor, err := alternate(ctx, b.runs, func(ctx context.Context) (time.Duration, error) {
			s, err := b.modelledSite(ctx, w, worker)
			if err != nil {
				return 0, err
			}
			defer s.close()
			took, _, err := s.permsync(ctx, worker, "reconcile")
			if err != nil {
				return 0, err
			}
			again, err := s.idle(ctx)
			if idle = append(idle, again); err == nil {
				err = s.admin.QueryRow(ctx, "SELECT max(n) FROM (SELECT count(*) FROM pg_policy GROUP BY polrelid) p(n)").Scan(&policies)
			}
			return took, errors.Join(err, s.verify(ctx))
		}, b.floorOf(w))
		return []row{
			timeRow(name+": first sync", first.median(), floorName, floor.median(), firstTarget),
			timeRow(name+": nothing to do, just after it", idle.median(), floorName, floor.median(), idleTarget),
			{name: name + ": most policies on a table", unit: plainNumber, measured: policies, target: policyTarget},
		}, err
	}
}

func (s *site) can(ctx context.Context) (time.Duration, error) {
	u := s.users[0]
	return s.shortCommand(ctx, "tenant", "can", u.code, "SELECT", table(u.profiles[0].reads, 0))
}

func (b *bench) besideUnfiltered(name string, c change) measure {
	median := func(w *workload) trial {
		return func(ctx context.Context) (time.Duration, error) {
			ours, _, err := b.latencies(ctx, w, c, w.newPermissions(b.count(20)))
			return ours.median(), err
		}
	}
	return b.compare(name, median(b.tenants), "the same without filters", median(b.standard), 2)
}

// newTables times a CREATE TABLE until its table is granted and filtered, with the event trigger installed.
func (b *bench) newTables(ctx context.Context) ([]row, error) {
	s, err := b.syncedSite(ctx, b.tenants)
	if err != nil {
		return nil, err
	}
	defer s.close()
	if _, _, err := s.permsync(ctx, superuser, "migrate"); err != nil {
		return nil, err
	}
	writer, err := s.login(ctx, superuser)
	if err != nil {
		return nil, err
	}
	if err := s.exec(ctx, byHandSQL); err != nil {
		return nil, err
	}
	var ours, byHand samples
	err = s.serving(ctx, nil, func(ctx context.Context, _ int) (err error) {
		u, n := s.users[0], 0
		ours, byHand, err = alternate(ctx, b.count(30), func(ctx context.Context) (time.Duration, error) {
			n++
			time.Sleep(200 * time.Millisecond) // for the worker to finish with the baseline's GRANT
			name, began := fmt.Sprintf("%s.new%d", u.profiles[0].writes, n), time.Now()
			if _, err := writer.Exec(ctx, "SET LOCAL ROLE app_owner; CREATE TABLE "+name+" (id bigint, v int)"); err != nil {
				return 0, err
			}
			err := s.await(ctx, canSQL+" AND (SELECT relrowsecurity FROM pg_class WHERE oid = $2::text::regclass)", u.code, name)
			return time.Since(began), errors.Join(err, s.settle(ctx))
		}, func(ctx context.Context) (time.Duration, error) { return insertAndGrant(ctx, writer) })
		return err
	})
	return []row{timeRow("Filtered: a new table, until granted and filtered", ours.median(), byHandName, byHand.median(), 100)}, err
}

// editFilter times `permsync reconcile` after the fixed filter has changed, which changes every table.
func (b *bench) editFilter(ctx context.Context) (time.Duration, error) {
	s, err := b.syncedSite(ctx, b.tenants)
	if err != nil {
		return 0, err
	}
	defer s.close()
	if err := s.exec(ctx, `UPDATE permsync.objeto_restricciones SET ffiltro = ffiltro || '{"id": {"$gt": 0}}'`); err != nil {
		return 0, err
	}
	took, _, err := s.permsync(ctx, worker, "reconcile")
	if err != nil {
		return 0, err
	}
	edited, err := s.holds(ctx, "SELECT count(*) = $1 FROM pg_policies WHERE qual LIKE '%id > 0%'", len(s.schemas)*tablesPerSchema)
	if !edited {
		return 0, errors.Join(errors.New("the new filter is not on every table"), err)
	}
	return took, s.verify(ctx)
}
