package scenario

import (
	"context"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"runtime"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/demo/localpg"
	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/migrations"
)

// migrated saves each test the time of running the migrations. The cached cluster is made anew when
// any of their files changes.
func migrated(t pgtest.T) pgtest.Option {
	t.Helper()
	_, here, _, _ := runtime.Caller(0)
	sum := sha256.New()
	for _, folder := range []string{"migrations", "migrations/*", "triggers"} {
		files, _ := filepath.Glob(filepath.Join(filepath.Dir(here), "../../..", folder, "*.*")) // the pattern is valid
		if len(files) == 0 {
			t.Fatalf("cannot find the source of package %s", folder)
		}
		for _, file := range files {
			text, err := os.ReadFile(file)
			if err != nil {
				t.Fatalf("%v", err)
			}
			sum.Write(text)
		}
	}
	return pgtest.Prepared(fmt.Sprintf("%x", sum.Sum(nil)), func(ctx context.Context, server *localpg.Server) error {
		pool, err := pgxpool.New(ctx, server.URL(pgtest.Worker, pgtest.Database))
		if err != nil {
			return err
		}
		defer pool.Close()
		_, err = migrations.Run(ctx, pool, migrations.Options{})
		return err
	})
}
