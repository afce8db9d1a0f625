package main

import (
	"context"
	"fmt"
)

// oftenCompared has the worker compare everything while it is watched: that is when it holds the most.
func oftenCompared() []string { return []string{"--interval", "1s"} }

// memory reads the high-water mark of a worker after its first sync, and again once its timer has
// found and repaired a grant made by hand.
func (b *bench) memory(name string, w *workload, limit float64) measure {
	return func(ctx context.Context) (rows []row, err error) {
		s, err := b.modelledSite(ctx, w, worker)
		if err != nil {
			return nil, err
		}
		defer s.close()
		err = s.serving(ctx, oftenCompared(), func(ctx context.Context, pid int) error {
			synced, err := peakMemory(pid)
			if err != nil {
				return err
			}
			repaired, err := s.peakAfterRepair(ctx, pid)
			rows = []row{
				{name: name + ", first sync", unit: mebibytes, measured: synced, target: limit},
				{name: name + ", then a full comparison and repair", unit: mebibytes, measured: repaired, target: limit},
			}
			return err
		})
		return rows, err
	}
}

func (s *site) peakAfterRepair(ctx context.Context, pid int) (float64, error) {
	drifted, role := table(s.schemas[0], 0), s.profiles[0].role()
	if err := s.exec(ctx, fmt.Sprintf("SET LOCAL ROLE app_owner; GRANT TRUNCATE ON %s TO %s", drifted, role)); err != nil {
		return 0, err
	}
	if err := s.await(ctx, "SELECT NOT has_table_privilege($1, $2, 'TRUNCATE')", role, drifted); err != nil {
		return 0, err
	}
	if err := s.verify(ctx); err != nil {
		return 0, err
	}
	return peakMemory(pid)
}

// flatness gives and takes assignments, each in its own transaction and each seen in force. Flat means
// that the last nine tenths of the changes raise the high-water mark by a tenth at most.
func (b *bench) flatness(ctx context.Context) ([]row, error) {
	const rounds = 50
	s, err := b.syncedSite(ctx, b.standard)
	if err != nil {
		return nil, err
	}
	defer s.close()
	writer, err := s.login(ctx, superuser)
	if err != nil {
		return nil, err
	}
	gains := s.assignments(b.count(1000))
	changes := 2 * rounds * len(gains)
	r := row{
		name: fmt.Sprintf("Peak memory after %d changes", changes), baselineName: fmt.Sprintf("after %d", changes/10),
		unit: mebibytes, target: 1.1,
	}
	err = s.serving(ctx, oftenCompared(), func(ctx context.Context, pid int) (err error) {
		for round := 1; round <= rounds && err == nil; round++ {
			if _, _, err = s.burst(ctx, writer, gains); err == nil && round == rounds/10 {
				r.baseline, err = s.peakAfterRepair(ctx, pid)
			}
		}
		if err == nil {
			r.measured, err = s.peakAfterRepair(ctx, pid)
		}
		return err
	})
	return []row{r}, err
}
