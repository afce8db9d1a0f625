package localpg

import (
	"context"

	"github.com/jackc/pgx/v5/pgconn"
)

func (s *Server) connect(ctx context.Context, database string) (*pgconn.PgConn, error) {
	return pgconn.Connect(ctx, s.URL(superuser, database))
}

// queryOnce is query as the superuser, on a connection of its own.
func (s *Server) queryOnce(ctx context.Context, database, sql string) (string, error) {
	conn, err := s.connect(ctx, database)
	if err != nil {
		return "", err
	}
	defer conn.Close(ctx)
	return query(ctx, conn, sql)
}

// query runs SQL and returns the first value that it yields, if any.
func query(ctx context.Context, conn *pgconn.PgConn, sql string) (string, error) {
	results, err := conn.Exec(ctx, sql).ReadAll()
	if err != nil || len(results) == 0 || len(results[0].Rows) == 0 {
		return "", err
	}
	return string(results[0].Rows[0][0]), nil
}
