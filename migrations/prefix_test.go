package migrations_test

import (
	"strings"
	"testing"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/migrations"
	"github.com/permsync/permsync/sync"
)

func TestTwoInstallationsShareACluster(t *testing.T) {
	t.Parallel()
	c := pgtest.New(t)
	c.CreateDatabase("crm")
	installations := []struct{ database, prefix, user string }{{pgtest.Database, "", "ana"}, {"crm", "crm_", "eva"}}
	for _, i := range installations {
		pool := c.Pool(pgtest.Worker, i.database)
		if _, err := migrations.Run(t.Context(), pool, migrations.Options{Prefix: i.prefix}); err != nil {
			t.Fatal(err)
		}
		c.OwnerOf(i.database).Exec("CREATE TABLE sale (id int)")
		c.LoginTo(pgtest.Worker, i.database).Exec(`SET search_path = permsync;
			INSERT INTO usuarioperfil VALUES ('SELLER', 'Sellers'); INSERT INTO usuarioperfil_objetos VALUES ('SELLER', 'sale', 'SELECT');
			INSERT INTO usuario VALUES ($1); INSERT INTO usuario_perfiles VALUES ($1, 'SELLER')`, i.user)
		if result, err := sync.Reconcile(t.Context(), pool, sync.Options{}); err != nil || len(result.Problems) > 0 {
			t.Fatal(err, result.Problems)
		}
	}
	for n, i := range installations {
		c.LoginTo(i.user, i.database).Sees("SELECT count(*) FROM sale", "0")
		c.LoginTo(i.user, installations[1-n].database).Refused("SELECT FROM sale")
		pool := c.Pool(pgtest.Worker, i.database)
		if plan, err := sync.DryRun(t.Context(), pool, sync.Options{}); err != nil || plan.Len() > 0 {
			t.Errorf("%s would undo the other's work: %v\n%s", i.database, err, plan)
		}
		for prefix, want := range map[string]string{"other_": "cannot change", "pg_x": "not valid", "a b": "not valid"} {
			if _, err := migrations.Run(t.Context(), pool, migrations.Options{Prefix: prefix}); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("prefix %q: got %v, want %q", prefix, err, want)
			}
		}
	}
	c.Admin().Sees("SELECT rolname FROM pg_roles WHERE rolname LIKE '%seller' ORDER BY 1", "crm_seller", "ps_seller")
}
