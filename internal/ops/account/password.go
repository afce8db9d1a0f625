package account

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/internal/connect/scram"
	"github.com/permsync/permsync/migrations"
)

// State is what became of a password.
type State string

// The states.
const (
	Set        State = "set"
	SetHere    State = "set-here"    // datastores on other servers get it with the next pass
	AwaitsRole State = "awaits-role" // the pass that creates the role sets it
	Queued     State = "queued"      // the role exists, and its old password still logs in
	refused    State = "refused"
)

// stateOf has the SQLSTATEs of the notices by which permsync.set_password tells all but plain success.
var stateOf = map[string]State{"PSP01": SetHere, "PSP02": AwaitsRole, "PSP03": Queued, "PSP04": refused}

// Outcome is a State with a sentence that explains it.
type Outcome struct {
	State   State  `json:"state"`
	Message string `json:"message"`
}

// SetPassword sets a user's password, with the authority that permsync.set_password asks for. It
// fails if the server refuses the password.
func SetPassword(ctx context.Context, pool *pgxpool.Pool, user, password string) (Outcome, error) {
	if password == "" {
		return Outcome{}, errors.New("the password is empty")
	}
	if strings.ContainsRune(password, 0) {
		return Outcome{}, errors.New("the password has a NUL character, which no client could send; is the file UTF-16?")
	}
	config, err := connect.Config(ctx, pool)
	if err != nil {
		return Outcome{}, err
	}
	outcome := Outcome{Set, fmt.Sprintf("the password of %s is set", user)}
	config.OnNotice = func(_ *pgconn.PgConn, notice *pgconn.Notice) {
		if state, known := stateOf[notice.Code]; known {
			outcome = Outcome{state, notice.Message}
		}
	}
	conn, err := connect.Open(ctx, config)
	if err != nil {
		return Outcome{}, err
	}
	defer connect.Close(conn)
	// Users may set their own passwords, and cannot read the installation.
	if err := checkInstalled(ctx, conn); err != nil && !errors.Is(err, migrations.ErrNotOwner) {
		return Outcome{}, err
	}
	if err := send(ctx, conn, user, password); err != nil {
		return Outcome{}, fmt.Errorf("setting the password: %w", err)
	}
	if outcome.State == refused {
		return Outcome{}, errors.New(outcome.Message)
	}
	return outcome, nil
}

func send(ctx context.Context, conn *pgx.Conn, user, password string) error {
	var iterations int
	err := conn.QueryRow(ctx, `SELECT coalesce(pg_catalog.current_setting('scram_iterations', true)::int, $1::int)`, scram.DefaultIterations).Scan(&iterations)
	if err != nil {
		return err
	}
	verifier, err := scram.Verifier(password, iterations)
	if err != nil {
		return err
	}
	// Behind a pooler the role's own defaults apply, and could hide the notice or forbid the write.
	return pgx.BeginTxFunc(ctx, conn, pgx.TxOptions{AccessMode: pgx.ReadWrite}, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, `SET LOCAL client_min_messages = notice`); err != nil {
			return err
		}
		_, err := tx.Exec(ctx, `SELECT permsync.set_password($1, $2)`, user, verifier)
		return err
	})
}

// Verifier hashes a password for permsync.set_password, with PostgreSQL's default number of iterations.
func Verifier(password string) (string, error) {
	return scram.Verifier(password, scram.DefaultIterations)
}
