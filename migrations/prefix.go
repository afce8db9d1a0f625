package migrations

import (
	"context"
	"fmt"
	"regexp"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

func isValidPrefix(prefix string) bool {
	return regexp.MustCompile(`^[a-z][a-z0-9_]{0,19}$`).MatchString(prefix) && !strings.HasPrefix(prefix+"_", "pg_")
}

// checkPrefix refuses a new prefix if roles have the old one, since nothing would manage them any more.
// In a copy of a database the roles belong to the original, so there the prefix may change.
func checkPrefix(ctx context.Context, conn *pgx.Conn, before Installation, prefix string) error {
	if before.Version == 0 || before.Prefix == prefix {
		return nil
	}
	var used bool
	err := conn.QueryRow(ctx, `
		SELECT EXISTS (SELECT FROM pg_shdescription WHERE description = $1 || current_database())`,
		schema.Marker{Kind: schema.HomeRole}.Comment(before.Prefix)+" of ").Scan(&used)
	if err == nil && used {
		err = fmt.Errorf("this installation already has roles with the prefix %s, so the prefix cannot change", before.Prefix)
	}
	return err
}

// changePrefix shuts the original's roles out of a copy. If they kept their grants they would count as
// outside roles from now on, and so see every row.
func changePrefix(ctx context.Context, conn *pgx.Conn, prefix string) error {
	var changes bool
	err := conn.QueryRow(ctx, `SELECT prefix <> $1 FROM permsync.installation`, prefix).Scan(&changes)
	if err == nil && changes {
		_, err = conn.Exec(ctx, `CALL permsync.shut_out_roles(); UPDATE permsync.installation SET prefix = `+sqltext.Literal(prefix))
	}
	return err
}
