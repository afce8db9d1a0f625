package main

import (
	"context"
	"fmt"
	"time"
)

// gain is a table that a user is to become able to insert into, by way of a profile.
type gain struct{ user, profile, table string }

// canSQL asks PostgreSQL, not permsync. It gives false, not an error, for a role that does not exist yet.
const canSQL = `
	SELECT EXISTS (SELECT FROM pg_roles WHERE rolname = $1 AND rolcanlogin
	               AND has_table_privilege(oid, $2, 'INSERT') AND has_schema_privilege(oid, split_part($2, '.', 1), 'USAGE'))`

// pollEvery is short beside what is measured, yet leaves the processors to the worker.
const pollEvery = 100 * time.Microsecond

// await polls a prepared query from the superuser's session until it gives true. As the wait grows so
// does the pause, which keeps the error within about 1%.
func (s *site) await(ctx context.Context, sql string, args ...any) error {
	const patience = 15 * time.Minute
	for began := time.Now(); time.Since(began) < patience; pause(max(pollEvery, time.Since(began)/100)) {
		if done, err := s.holds(ctx, sql, args...); done || err != nil {
			return err
		}
	}
	return fmt.Errorf("still false after %s: %s %v", patience, sql, args)
}

func (s *site) holds(ctx context.Context, sql string, args ...any) (holds bool, err error) {
	err = s.admin.QueryRow(ctx, sql, args...).Scan(&holds)
	return holds, err
}

// expect fails unless the gains are all in force, or all not.
func (s *site) expect(ctx context.Context, inForce bool, gains ...gain) error {
	for _, g := range gains {
		if can, err := s.holds(ctx, canSQL, g.user, g.table); err != nil {
			return err
		} else if can != inForce {
			return fmt.Errorf("whether %s can insert into %s should be %t by now", g.user, g.table, inForce)
		}
	}
	return nil
}

// settle waits until the worker has recorded its last pass. No timing ends on it.
func (s *site) settle(ctx context.Context) error {
	return s.await(ctx, "SELECT NOT EXISTS (SELECT FROM permsync.pending)")
}

// assignments gives n users one new profile each.
func (w *workload) assignments(n int) []gain {
	gains := make([]gain, n)
	for i := range gains {
		u := w.users[i*len(w.users)/n]
		p := w.newTo(u, i)
		gains[i] = gain{u.code, p.code, table(p.writes, 0)}
	}
	return gains
}

func (w *workload) newUsers(n int) []gain {
	gains := make([]gain, n)
	for i := range gains {
		p := w.profiles[i%len(w.profiles)]
		gains[i] = gain{fmt.Sprintf("new%05d", i), p.code, table(p.writes, 0)}
	}
	return gains
}

// newPermissions opens n different tables, each to a profile of a user who could not write it.
func (w *workload) newPermissions(n int) []gain {
	gains := make([]gain, n)
	for i := range gains {
		schema, u := w.schemas[i%len(w.schemas)], i
		for w.users[u%len(w.users)].writes(schema) {
			u++
		}
		holder := w.users[u%len(w.users)]
		gains[i] = gain{holder.code, holder.profiles[0].code, table(schema, i/len(w.schemas))}
	}
	return gains
}
