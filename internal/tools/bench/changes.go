package main

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
)

// change is one kind of edit: how to make it and unmake it, and the arguments of both.
type change struct {
	do, undo string
	args     func(gain) []any
}

func assignment() change {
	return change{
		"INSERT INTO permsync.usuario_perfiles (fusuario, fperfil) VALUES ($1, $2)",
		"DELETE FROM permsync.usuario_perfiles WHERE fusuario = $1 AND fperfil = $2",
		func(g gain) []any { return []any{g.user, g.profile} },
	}
}

func newUser() change {
	return change{
		`WITH u AS (INSERT INTO permsync.usuario (fcodigo) VALUES ($1) RETURNING fcodigo)
		 INSERT INTO permsync.usuario_perfiles (fusuario, fperfil) SELECT fcodigo, $2 FROM u`,
		"DELETE FROM permsync.usuario WHERE fcodigo = $1 AND $2::text IS NOT NULL",
		assignment().args,
	}
}

// newProfile comes with a permission and a holder, so that PostgreSQL can be asked whether it is in force.
func newProfile() change {
	return change{
		`WITH p AS (INSERT INTO permsync.usuarioperfil (fcodigo, fdescripcion) VALUES ('for ' || $2::text, '') RETURNING fcodigo),
		      o AS (INSERT INTO permsync.usuarioperfil_objetos (fperfil, fobjeto, faccion) SELECT fcodigo, $2, 'INSERT' FROM p)
		 INSERT INTO permsync.usuario_perfiles (fusuario, fperfil) SELECT $1, fcodigo FROM p`,
		"DELETE FROM permsync.usuarioperfil WHERE fcodigo = 'for ' || $2::text AND $1::text IS NOT NULL",
		func(g gain) []any { return []any{g.user, g.table} },
	}
}

func newPermission() change {
	return change{
		"INSERT INTO permsync.usuarioperfil_objetos (fperfil, fobjeto, faccion) VALUES ($1, $2, 'INSERT')",
		"DELETE FROM permsync.usuarioperfil_objetos WHERE fperfil = $1 AND fobjeto = $2",
		func(g gain) []any { return []any{g.profile, g.table} },
	}
}

// editing calls measure with a writer's session while a worker serves the shared site. Afterwards the
// site must be back to its workload.
func (b *bench) editing(ctx context.Context, w *workload, measure func(context.Context, *site, *pgx.Conn) error) error {
	s, err := b.sharedSite(ctx, w)
	if err != nil {
		return err
	}
	writer, err := s.login(ctx, superuser)
	if err != nil {
		return err
	}
	defer writer.Close(ctx)
	return s.serving(ctx, []string{"--allow-drops"}, func(ctx context.Context, _ int) error {
		if err := measure(ctx, s, writer); err != nil {
			return err
		}
		return s.verify(ctx)
	})
}

// latencies times each change from the start of its INSERT until another session sees it in force,
// taking turns with one committed INSERT into a plain table plus one committed GRANT.
func (b *bench) latencies(ctx context.Context, w *workload, c change, gains []gain) (ours, byHand samples, err error) {
	err = b.editing(ctx, w, func(ctx context.Context, s *site, writer *pgx.Conn) error {
		if err := s.exec(ctx, byHandSQL); err != nil {
			return err
		}
		i := -1
		ours, byHand, err = alternate(ctx, len(gains),
			func(ctx context.Context) (time.Duration, error) { i++; return s.untilInForce(ctx, writer, c, gains[i]) },
			func(ctx context.Context) (time.Duration, error) { return insertAndGrant(ctx, writer) })
		if err != nil {
			return err
		}
		if err := s.exec(ctx, "DROP TABLE public.by_hand; DROP ROLE hand_group, hand_user"); err != nil {
			return err
		}
		return s.undo(ctx, writer, c, gains)
	})
	return ours, byHand, err
}

func (s *site) untilInForce(ctx context.Context, writer *pgx.Conn, c change, g gain) (time.Duration, error) {
	if err := s.expect(ctx, false, g); err != nil {
		return 0, err
	}
	began := time.Now()
	if _, err := writer.Exec(ctx, c.do, c.args(g)...); err != nil {
		return 0, err
	}
	if err := s.await(ctx, canSQL, g.user, g.table); err != nil {
		return 0, err
	}
	return time.Since(began), s.settle(ctx)
}

// byHandSQL prepares insertAndGrant. The table has the column that the fixed filter on * reads.
const byHandSQL = "SET LOCAL ROLE app_owner; CREATE TABLE public.by_hand (n bigint PRIMARY KEY, v int); RESET ROLE; CREATE ROLE hand_group; CREATE ROLE hand_user"

func insertAndGrant(ctx context.Context, writer *pgx.Conn) (time.Duration, error) {
	began := time.Now()
	if _, err := writer.Exec(ctx, "INSERT INTO public.by_hand VALUES ($1)", began.UnixNano()); err != nil {
		return 0, err
	}
	if _, err := writer.Exec(ctx, "GRANT hand_group TO hand_user"); err != nil {
		return 0, err
	}
	took := time.Since(began)
	_, err := writer.Exec(ctx, "REVOKE hand_group FROM hand_user")
	return took, err
}

// write commits one transaction for each gain.
func write(ctx context.Context, writer *pgx.Conn, sql string, c change, gains []gain) error {
	for _, g := range gains {
		if tag, err := writer.Exec(ctx, sql, c.args(g)...); err != nil {
			return err
		} else if tag.RowsAffected() != 1 {
			return fmt.Errorf("%s with %v gave %s", sql, c.args(g), tag)
		}
	}
	return nil
}

func (s *site) undo(ctx context.Context, writer *pgx.Conn, c change, gains []gain) error {
	if err := write(ctx, writer, c.undo, c, gains); err != nil {
		return err
	}
	if err := s.settle(ctx); err != nil {
		return err
	}
	return s.expect(ctx, false, gains...)
}

// burst commits assignments one after another, times the writer and the wait for them all, and undoes them.
func (s *site) burst(ctx context.Context, writer *pgx.Conn, gains []gain) (inForce, written time.Duration, err error) {
	var before int
	if err := s.admin.QueryRow(ctx, "SELECT count(*) FROM pg_auth_members").Scan(&before); err != nil {
		return 0, 0, err
	}
	c, last, began := assignment(), gains[len(gains)-1], time.Now()
	if err := write(ctx, writer, c.do, c, gains); err != nil {
		return 0, 0, err
	}
	written = time.Since(began)
	// Asking about the last is cheap; counting then proves that none was overtaken.
	if err := s.await(ctx, canSQL, last.user, last.table); err != nil {
		return 0, 0, err
	}
	if err := s.await(ctx, "SELECT count(*) >= $1 FROM pg_auth_members", before+len(gains)); err != nil {
		return 0, 0, err
	}
	inForce = time.Since(began)
	if err := s.expect(ctx, true, gains...); err != nil {
		return 0, 0, err
	}
	return inForce, written, s.undo(ctx, writer, c, gains)
}

const byHandName = "INSERT + GRANT"

func (b *bench) oneAssignment(ctx context.Context) ([]row, error) {
	ours, byHand, err := b.latencies(ctx, b.standard, assignment(), b.standard.assignments(b.count(1000)))
	return []row{
		timeRow("One assignment in force, median", ours.median(), byHandName, byHand.median(), 8),
		timeRow("One assignment in force, p99", ours.quantile(0.99), byHandName, byHand.median(), 40),
	}, err
}

func (b *bench) oneChange(name string, c change, gains func(int) []gain) measure {
	return func(ctx context.Context) ([]row, error) {
		ours, byHand, err := b.latencies(ctx, b.standard, c, gains(b.count(200)))
		return []row{timeRow(name+" in force, median", ours.median(), byHandName, byHand.median(), 25)}, err
	}
}

func (b *bench) largeAssignment(ctx context.Context) ([]row, error) {
	median := func(w *workload) trial {
		return func(ctx context.Context) (time.Duration, error) {
			ours, _, err := b.latencies(ctx, w, assignment(), w.assignments(b.count(200)))
			return ours.median(), err
		}
	}
	return b.compare("Ten times: one assignment in force, median", median(b.large), standardName, median(b.standard), 1.5)(ctx)
}

func (b *bench) manyAssignments(ctx context.Context) ([]row, error) {
	gains := b.standard.assignments(b.count(1000))
	inForce, written := make(samples, b.runs), make(samples, b.runs)
	err := b.editing(ctx, b.standard, func(ctx context.Context, s *site, writer *pgx.Conn) (err error) {
		for i := 0; i < b.runs && err == nil; i++ {
			inForce[i], written[i], err = s.burst(ctx, writer, gains)
		}
		return err
	})
	name := fmt.Sprintf("%d assignments in as many transactions, in force", len(gains))
	return []row{timeRow(name, inForce.median(), "the writer's own time", written.median(), 1.5)}, err
}
