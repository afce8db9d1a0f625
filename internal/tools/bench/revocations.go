package main

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// revocation is one way of taking a user's profile away. Its SQL takes the user and the profile.
type revocation struct {
	name, sql string
	after     time.Duration // from the statement until it should take effect
}

func revocationKinds() []revocation {
	return []revocation{
		{"disabling a user", "UPDATE permsync.usuario SET fhabilitado = false WHERE fcodigo = $1 AND $2::text IS NOT NULL", 0},
		{"an unassignment", "DELETE FROM permsync.usuario_perfiles WHERE fusuario = $1 AND fperfil = $2", 0},
		{"an expiry", "UPDATE permsync.usuario_perfiles SET fhasta = now() + interval '" + expiresIn.String() + "' WHERE fusuario = $1 AND fperfil = $2", expiresIn},
	}
}

const expiresIn = 100 * time.Millisecond

// revocations takes access away, again and again, for as long as a worker is busy applying the first
// filter to every table. The figures are the longest waits.
func (b *bench) revocations(ctx context.Context) ([]row, error) {
	s, err := b.syncedSite(ctx, b.standard, `UPDATE permsync.usuario SET fatributos = '{"tenant": 1}'`)
	if err != nil {
		return nil, err
	}
	defer s.close()
	kinds := revocationKinds()
	waits := make([]samples, len(kinds))
	err = s.serving(ctx, nil, func(ctx context.Context, _ int) error {
		var filterChange int64
		if err := s.admin.QueryRow(ctx, fixedFilterSQL+" RETURNING pg_current_xact_id()::text::bigint").Scan(&filterChange); err != nil {
			return err
		}
		for n, busy := 0, true; n < len(s.users) && (busy || n < len(kinds)); n++ {
			kind := n % len(kinds)
			took, err := s.untilRevoked(ctx, kinds[kind], s.users[n])
			if err != nil {
				return err
			}
			waits[kind] = append(waits[kind], took)
			time.Sleep(50 * time.Millisecond)
			if busy, err = s.holds(ctx, "SELECT EXISTS (SELECT FROM permsync.pending WHERE xid = $1)", filterChange); err != nil {
				return err
			}
		}
		return s.await(ctx, "SELECT count(*) = $1 FROM pg_class WHERE relrowsecurity AND relnamespace <> 'permsync'::regnamespace", len(s.schemas)*tablesPerSchema)
	})
	var rows []row
	for i, kind := range kinds {
		name := fmt.Sprintf("While the filter is first applied: %s, longest of %d", kind.name, len(waits[i]))
		rows = append(rows, row{name: name, unit: seconds, measured: waits[i].quantile(1).Seconds(), target: 0.25})
	}
	return rows, err
}

func (s *site) untilRevoked(ctx context.Context, kind revocation, u user) (time.Duration, error) {
	const holdsSQL = "EXISTS (SELECT FROM pg_auth_members WHERE member = $1::text::regrole AND roleid = $2::text::regrole)"
	p := u.profiles[0]
	if held, err := s.holds(ctx, "SELECT "+holdsSQL, u.code, p.role()); !held {
		return 0, errors.Join(fmt.Errorf("%s should hold %s", u.code, p.code), err)
	}
	began := time.Now().Add(kind.after)
	if _, err := s.admin.Exec(ctx, kind.sql, u.code, p.code); err != nil {
		return 0, err
	}
	err := s.await(ctx, "SELECT NOT "+holdsSQL, u.code, p.role())
	return time.Since(began), err
}
