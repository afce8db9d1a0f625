package main

import (
	"context"
	"fmt"
	"strings"
	"time"
)

// floorOf times the least SQL on a new cluster, as a script that a superuser feeds to psql.
func (b *bench) floorOf(w *workload) trial {
	return func(ctx context.Context) (time.Duration, error) {
		return b.onEmptySite(ctx, w, func(s *site) (time.Duration, error) {
			psql, err := s.server.Command(ctx, "psql", "-X", "-q", "-v", "ON_ERROR_STOP=1", "-d", s.server.URL(superuser, database))
			if err != nil {
				return 0, err
			}
			psql.Stdin = strings.NewReader("BEGIN;\n" + s.floorSQL() + "COMMIT;\n" + s.policySQL())
			took, _, err := timed(psql)
			return took, err
		})
	}
}

// floorAtOnce times the same SQL as one message on an open connection: the server's share of it.
func (b *bench) floorAtOnce(ctx context.Context) (time.Duration, error) {
	return b.onEmptySite(ctx, b.standard, func(s *site) (time.Duration, error) {
		sql, began := s.floorSQL(), time.Now()
		err := s.exec(ctx, sql)
		return time.Since(began), err
	})
}

func (b *bench) onEmptySite(ctx context.Context, w *workload, fill func(*site) (time.Duration, error)) (time.Duration, error) {
	s, err := b.newSite(ctx, w)
	if err != nil {
		return 0, err
	}
	defer s.close()
	took, err := fill(s)
	if err != nil {
		return 0, err
	}
	return took, s.verify(ctx)
}

// firstSync times `permsync reconcile` on a new cluster.
func (b *bench) firstSync(w *workload, role string) trial {
	return func(ctx context.Context) (time.Duration, error) {
		s, err := b.modelledSite(ctx, w, role)
		if err != nil {
			return 0, err
		}
		defer s.close()
		took, _, err := s.permsync(ctx, role, "reconcile")
		if err != nil {
			return 0, err
		}
		return took, s.verify(ctx)
	}
}

// idle times `permsync reconcile` with nothing to do.
func (b *bench) idle(w *workload) trial {
	return b.onSharedSite(w, (*site).idle)
}

func (b *bench) onSharedSite(w *workload, measure func(*site, context.Context) (time.Duration, error)) trial {
	return func(ctx context.Context) (time.Duration, error) {
		s, err := b.sharedSite(ctx, w)
		if err != nil {
			return 0, err
		}
		return measure(s, ctx)
	}
}

func (s *site) idle(ctx context.Context) (time.Duration, error) {
	return s.shortCommand(ctx, "Nothing to do", "reconcile")
}

// shortCommand gives the median of a few runs, each of which must print some text.
func (s *site) shortCommand(ctx context.Context, want string, args ...string) (time.Duration, error) {
	times := make(samples, 5)
	for i := range times {
		took, out, err := s.permsync(ctx, worker, args...)
		if err != nil {
			return 0, err
		} else if !strings.Contains(out, want) {
			return 0, fmt.Errorf("%v should have printed %q: %s", args, want, out)
		}
		times[i] = took
	}
	return times.median(), nil
}

// compare makes a figure of one row from two trials that take turns.
func (b *bench) compare(name string, measured trial, baselineName string, baseline trial, target float64) measure {
	return func(ctx context.Context) ([]row, error) {
		ours, theirs, err := alternate(ctx, b.runs, measured, baseline)
		return []row{timeRow(name, ours.median(), baselineName, theirs.median(), target)}, err
	}
}
