package main

import (
	"regexp"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
)

func TestOneConnectionServesEachUserTheirOwnRows(t *testing.T) {
	s := scenario.New(t)
	s.App(`CREATE SCHEMA sales; CREATE TABLE sales.sale (seller text, item text);
		INSERT INTO sales.sale VALUES ('ana', 'desk'), ('diego', 'lamp'), ('eva', 'rug')`)
	s.Admin().Exec("CREATE ROLE app_pool LOGIN")
	s.Allow("SELLER", "SELECT", "sales.sale", `{"seller": {"$user": "login"}}`)
	s.Allow("VISITOR", "SELECT", "sales.sale", `{"item": "rug"}`)
	for _, user := range []string{"ana", "diego", "eva"} {
		s.User(user, "SELLER")
	}
	s.Edit(`UPDATE usuarioperfil SET fanonimo = true WHERE fcodigo = 'VISITOR'; UPDATE usuario SET fhabilitado = false WHERE fcodigo = 'eva';
		UPDATE setting SET value = 'app_pool' WHERE name = 'gateway'`)
	s.Reconcile()

	url := s.URL("app_pool", pgtest.Database) + "&pool_max_conns=1"
	var out strings.Builder
	if err := run(t.Context(), url, []string{"ana", "diego", "", "eva", "worker", "none", "ana'; --", "ana"}, &out); err != nil {
		t.Fatal(err)
	}
	want := regexp.MustCompile(`^"ana": \["desk" "rug"\]
"diego": \["lamp" "rug"\]
"": \["rug"\]
"eva": .*permission denied to set role.*
"worker": .*permission denied to set role.*
"none": .*permission denied for schema sales.*
"ana'; --": .*does not exist.*
"ana": \["desk" "rug"\]
$`)
	if !want.MatchString(out.String()) {
		t.Errorf("got:\n%s\nwant:\n%s", &out, want)
	}

	pool, err := pgxpool.New(t.Context(), url)
	if err != nil {
		t.Fatal(err)
	}
	defer pool.Close()
	if _, err := sales(t.Context(), pool, "ana"); err != nil {
		t.Fatal(err)
	}
	if _, err := pool.Exec(t.Context(), "SELECT FROM sales.sale"); pgtest.SQLState(err) != "42501" {
		t.Errorf("after a request the connection should be nobody's, but a query gave %v", err)
	}
}
