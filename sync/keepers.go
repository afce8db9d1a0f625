package sync

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/sqlgen"
)

const mostKeeperConnections = 12

// commitAsKeeper runs a transaction of memberships on a connection that stays in its keeper's role,
// and reports whether it did. After any change of membership, SET ROLE makes the server read those of
// every user again, which would be most of the time that an assignment takes. If anything goes wrong
// the caller takes the usual way, since granting or revoking twice does no harm.
func (s *session) commitAsKeeper(ctx context.Context, tx sqlgen.Transaction) bool {
	keeper := tx.Keeper()
	if keeper == "" || !s.resident || tx.Site != s.state.Sites[0] || !connect.IsDirect(s.main) {
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, answerTimeout)
	defer cancel()
	conn := s.keeperConnection(ctx, keeper)
	if conn == nil {
		return false
	}
	tx.Statements = tx.Statements[1:]
	sql, _ := s.message(tx)
	if exec(ctx, conn, sql) != nil {
		connect.Close(conn)
		delete(s.keepers, keeper)
		return false
	}
	return true
}

func (s *session) keeperConnection(ctx context.Context, keeper string) *pgx.Conn {
	if conn := s.keepers[keeper]; conn != nil || len(s.keepers) == mostKeeperConnections {
		return conn
	}
	conn, err := connect.One(ctx, s.pool)
	if err != nil {
		return nil
	}
	if exec(ctx, conn, "SET ROLE "+sqltext.Ident(keeper)) != nil {
		connect.Close(conn)
		return nil
	}
	if s.keepers == nil {
		s.keepers = map[string]*pgx.Conn{}
	}
	s.keepers[keeper] = conn
	return conn
}
