package sync

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
)

// password is a row of permsync.password. Verifiers travel as parameters, outside every plan and log.
type password struct {
	Login, Verifier string
	Delivered       []string
}

// deliverPasswords sets the passwords that set_password could not: the role did not exist yet, was
// locked or is on another server, or the server refused. One that still cannot be set is a problem.
func (p *pass) deliverPasswords(ctx context.Context, users []string) error {
	p.result.Problems = slices.DeleteFunc(p.result.Problems, func(old sqlgen.Problem) bool {
		return old.Table == passwordTable && (users == nil || slices.Contains(users, old.User))
	})
	if !p.queue.passwords {
		return nil
	}
	var passwords []password
	err := snapshot(ctx, p.main, func() (err error) {
		rows, _ := p.main.Query(ctx, `SELECT login, verifier, delivered FROM permsync.password WHERE $1::text[] IS NULL OR login = ANY ($1)`, users)
		passwords, err = pgx.CollectRows(rows, pgx.RowToStructByPos[password])
		return err
	})
	if err != nil {
		return fmt.Errorf("reading passwords to deliver: %w", err)
	}
	// In any order, so that the same few cannot use up every pass's retries.
	rand.Shuffle(len(passwords), func(i, j int) { passwords[i], passwords[j] = passwords[j], passwords[i] })
	err = errors.Join(p.deliverElsewhere(ctx, passwords), p.deliverHere(ctx, passwords), p.forgetDelivered(ctx))
	p.result.Problems = sqlgen.SortProblems(p.result.Problems)
	if err != nil {
		return fmt.Errorf("delivering passwords: %w", err)
	}
	return nil
}

// A locked row is being replaced by a user, whose open transaction must not hold up the pass. The
// lock also keeps an older password from overwriting a newer one.
const deliverHereSQL = `
	WITH locked AS MATERIALIZED (SELECT * FROM permsync.password WHERE login = ANY ($1) FOR UPDATE SKIP LOCKED),
	     tried AS MATERIALIZED (SELECT l.login, t.* FROM locked l, permsync.try_password(l.login, l.verifier) t),
	     noted AS (UPDATE permsync.password p SET delivered = p.delivered || '{main}' FROM tried t WHERE p.login = t.login AND t.outcome = 'set')
	SELECT login, outcome, reason FROM tried`

// deliverHere sets the passwords on main's server.
func (p *pass) deliverHere(ctx context.Context, passwords []password) error {
	main := p.state.Sites[0]
	return p.deliverTo(main, passwords, func(due []password) (attempts []passwordAttempt, err error) {
		logins := make([]string, len(due))
		for i, w := range due {
			logins[i] = w.Login
		}
		batch := p.fencedBatch()
		batch.Queue(deliverHereSQL, logins).Query(func(rows pgx.Rows) (err error) {
			attempts, err = pgx.CollectRows(rows, pgx.RowToStructByPos[passwordAttempt])
			return err
		})
		err = p.sendFenced(ctx, batch)
		return attempts, err
	})
}

// deliverElsewhere sets the passwords on the other servers, and notes which servers have them. One
// whose role is gone leaves the list, so that a new role gets the password again.
func (p *pass) deliverElsewhere(ctx context.Context, passwords []password) error {
	delivered := map[string][]string{}
	for _, w := range passwords {
		delivered[w.Login] = slices.DeleteFunc(append([]string{}, w.Delivered...), func(code string) bool { return p.lacksRole(code, w.Login) })
	}
	for _, site := range p.state.Sites[1:] {
		if !p.speaksForCluster(site) {
			continue
		}
		err := p.deliverTo(site, passwords, func(due []password) ([]passwordAttempt, error) {
			attempts, err := tryPasswords(ctx, p.conn(site), due)
			for _, a := range attempts {
				if a.Outcome == "set" {
					delivered[a.Login] = append(delivered[a.Login], site.Code)
				}
			}
			return attempts, err
		})
		if err != nil {
			p.options.Logger.Warn().Err(err).Str("datastore", site.Code).Msg("could not set passwords; the next full pass tries again")
		}
	}
	batch, changed := p.fencedBatch(), false
	for i, w := range passwords {
		if now := delivered[w.Login]; !slices.Equal(now, w.Delivered) {
			passwords[i].Delivered, changed = now, true
			batch.Queue(`UPDATE permsync.password SET delivered = $3 WHERE login = (
				SELECT login FROM permsync.password WHERE login = $1 AND verifier = $2 FOR UPDATE SKIP LOCKED)`, w.Login, w.Verifier, now)
		}
	}
	if !changed {
		return nil
	}
	return p.sendFenced(ctx, batch)
}

func (p *pass) lacksRole(datastore, login string) bool {
	return slices.ContainsFunc(p.state.Sites, func(site *sqlgen.Site) bool {
		return site.Code == datastore && p.speaksForCluster(site) && !hasRole(site, login)
	})
}

func hasRole(site *sqlgen.Site, login string) bool {
	role := site.Cluster.Roles[login]
	return role != nil && role.Kind == schema.UserRole
}

// tryPasswords sets some passwords in one transaction.
func tryPasswords(ctx context.Context, conn *pgx.Conn, due []password) (attempts []passwordAttempt, err error) {
	logins, verifiers := make([]string, len(due)), make([]string, len(due))
	for i, w := range due {
		logins[i], verifiers[i] = w.Login, w.Verifier
	}
	ctx, cancel := context.WithTimeout(ctx, answerTimeout)
	defer cancel()
	err = pgx.BeginTxFunc(ctx, conn, pgx.TxOptions{AccessMode: pgx.ReadWrite}, func(tx pgx.Tx) error {
		rows, _ := tx.Query(ctx, `SELECT w.login, t.* FROM ROWS FROM (pg_catalog.unnest($1::text[]), pg_catalog.unnest($2::text[])) w(login, verifier),
			permsync.try_password(w.login, w.verifier) t`, logins, verifiers)
		attempts, err = pgx.CollectRows(rows, pgx.RowToStructByPos[passwordAttempt])
		return err
	})
	if err != nil {
		return nil, err
	}
	return attempts, nil
}

// forgetDelivered deletes the verifiers that no other server can come to need.
func (p *pass) forgetDelivered(ctx context.Context) error {
	if slices.ContainsFunc(p.state.Sites, func(site *sqlgen.Site) bool { return site.Cluster != p.state.Sites[0].Cluster }) {
		return nil
	}
	batch := p.fencedBatch()
	batch.Queue(`DELETE FROM permsync.password WHERE login IN (
		SELECT login FROM permsync.password WHERE 'main' = ANY (delivered) FOR UPDATE SKIP LOCKED)`)
	return p.sendFenced(ctx, batch)
}

// passwordTable marks the problems about passwords, which no plan knows of.
const passwordTable = "password"

// passwordAttempt is what permsync.try_password answered for one user.
type passwordAttempt struct{ Login, Outcome, Reason string }

const (
	// passwordsAtOnce keeps a transaction short: the server hashes each password once more.
	passwordsAtOnce = 100
	// refusalBudget bounds the time that a pass spends on passwords that one server refuses.
	// Without it, a thousand that it always refuses would delay the next revocation.
	refusalBudget = 500 * time.Millisecond
)

// deliverTo has try set the passwords that a site's server lacks, and reports those that it refuses.
// A server such as Neon refuses only at commit, so a transaction that fails is tried again one
// password at a time. It fails only if the connection or the lease is lost.
func (p *pass) deliverTo(site *sqlgen.Site, passwords []password, try func([]password) ([]passwordAttempt, error)) error {
	due := slices.DeleteFunc(slices.Clone(passwords), func(w password) bool {
		return !hasRole(site, w.Login) || slices.Contains(w.Delivered, site.Code)
	})
	var wasted time.Duration
	var last passwordAttempt
	for groups := slices.Collect(slices.Chunk(due, passwordsAtOnce)); len(groups) > 0; groups = groups[1:] {
		if wasted > refusalBudget {
			for _, w := range groups[0] {
				p.reportPassword(site, passwordAttempt{w.Login, last.Outcome, last.Reason})
			}
			continue
		}
		started := time.Now()
		attempts, err := try(groups[0])
		if refusal, ok := errors.AsType[*pgconn.PgError](err); ok && !p.conn(site).IsClosed() {
			last = passwordAttempt{groups[0][0].Login, "refused", refusal.Message}
			attempts = []passwordAttempt{last}
			if len(groups[0]) > 1 {
				attempts, groups = nil, slices.AppendSeq(groups, slices.Chunk(groups[0], 1))
			}
		} else if err != nil {
			return err
		}
		for _, a := range attempts {
			if a.Outcome == "refused" || a.Outcome == "locked" {
				p.reportPassword(site, a)
				last = a
			}
		}
		if !slices.ContainsFunc(attempts, func(a passwordAttempt) bool { return a.Outcome == "set" }) && last.Outcome != "" {
			wasted += time.Since(started)
		}
		p.lease.progress()
	}
	return nil
}

func (p *pass) reportPassword(site *sqlgen.Site, a passwordAttempt) {
	problem := sqlgen.Problem{
		Datastore: site.Code, Table: passwordTable, User: a.Login, Subject: "usuario (" + a.Login + ")",
		Message: "the new password is not set, and the old one still logs in, because the server refuses it: " + a.Reason,
		Fix: "set another with `permsync passwd`, or lift the server's restriction; to give up on it, " +
			"DELETE FROM permsync.password WHERE login = " + sqltext.Literal(a.Login),
	}
	if a.Outcome == "locked" {
		problem.Message = "the new password is not set yet, and the old one still logs in, because another transaction is changing the role"
		problem.Fix = "end that transaction; the next full pass tries again"
	}
	p.result.Problems = append(p.result.Problems, problem)
}
