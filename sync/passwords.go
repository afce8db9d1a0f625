package sync

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
)

// password is a row of permsync.password. Verifiers travel as parameters, outside every plan and log.
type password struct {
	Login, Verifier string
	Delivered       []string
}

// deliverPasswords sets the passwords that set_password could not: the role did not exist yet, or is
// in another cluster. A verifier is kept only while another cluster may yet need it.
func (p *pass) deliverPasswords(ctx context.Context, users []string) error {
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
	main := p.state.Sites[0]
	oneCluster := !slices.ContainsFunc(p.state.Sites, func(site *sqlgen.Site) bool { return site.Cluster != main.Cluster })
	// A locked row is being replaced by a user, whose open transaction must not hold up the pass.
	batch := p.fencedBatch()
	for _, w := range passwords {
		if delivered := p.deliverElsewhere(ctx, w); !slices.Equal(delivered, w.Delivered) {
			batch.Queue(`UPDATE permsync.password SET delivered = $3 WHERE login = (
				SELECT login FROM permsync.password WHERE login = $1 AND verifier = $2 FOR UPDATE SKIP LOCKED)`, w.Login, w.Verifier, delivered)
		}
		if hasRole(main, w.Login) && !slices.Contains(w.Delivered, schema.Main) {
			// In one statement, under the row's lock, so that a newer password is never overwritten.
			batch.Queue(`WITH locked AS MATERIALIZED (SELECT * FROM permsync.password WHERE login = $1 FOR UPDATE SKIP LOCKED)
				UPDATE permsync.password p SET delivered = p.delivered || '{main}'
				FROM locked l WHERE p.login = l.login AND permsync.apply_password(l.login::name, l.verifier)`, w.Login)
		}
	}
	if oneCluster {
		batch.Queue(`DELETE FROM permsync.password WHERE login IN (
			SELECT login FROM permsync.password WHERE 'main' = ANY (delivered) FOR UPDATE SKIP LOCKED)`)
	}
	if err := p.sendFenced(ctx, batch); err != nil {
		return fmt.Errorf("delivering passwords: %w", err)
	}
	return nil
}

func hasRole(site *sqlgen.Site, login string) bool {
	role := site.Cluster.Roles[login]
	return role != nil && role.Kind == schema.UserRole
}

// deliverElsewhere returns the datastores that have the password afterwards. One whose role is gone
// leaves the list, so that a new role gets the password again.
func (p *pass) deliverElsewhere(ctx context.Context, w password) []string {
	delivered := append([]string{}, w.Delivered...)
	for _, site := range p.state.Sites {
		switch {
		case !p.speaksForCluster(site):
		case !hasRole(site, w.Login):
			delivered = slices.DeleteFunc(delivered, func(code string) bool { return code == site.Code })
		case site != p.state.Sites[0] && !slices.Contains(delivered, site.Code):
			var done bool
			ctx, cancel := context.WithTimeout(ctx, answerTimeout)
			err := p.conn(site).QueryRow(ctx, `SELECT permsync.apply_password($1, $2)`, w.Login, w.Verifier).Scan(&done)
			cancel()
			if err == nil && done {
				delivered = append(delivered, site.Code)
			} else {
				p.options.Logger.Warn().Str("user", w.Login).Str("datastore", site.Code).Msg("could not set the password; the next full pass tries again")
			}
		}
	}
	return delivered
}
