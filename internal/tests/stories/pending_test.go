package stories

import (
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/permsync/permsync/internal/tests/scenario"
)

func TestWhatIsInForceIsComparedWithTheModel(t *testing.T) {
	t.Parallel()
	s := scenario.NewShop(t)
	passDoes := func(want ...string) {
		t.Helper()
		got := slices.DeleteFunc(s.Target().Pending(0).Lines(true), func(line string) bool { return strings.HasPrefix(line, " ") })
		if diff := cmp.Diff(want, got); diff != "" {
			t.Error(diff)
		}
		s.Reconcile()
	}
	passDoes("Nobody's access changes.")

	s.App("GRANT SELECT ON shop.staff TO ana")
	s.User("ana", "COSTS")
	passDoes("+ 1 user (ana) gains SELECT on shop.sale.cost", "- 1 user (ana) loses SELECT on shop.staff, through ana")
	s.Login("ana").Sees("SELECT cost FROM shop.sale", "10")

	s.Edit(`UPDATE usuarioperfil_objetos SET ffiltro = '{"store": 6}' WHERE ffiltro IS NOT NULL`)
	passDoes("~ 1 user (ana) gets a different filter for SELECT, INSERT, UPDATE, DELETE on shop.sale")

	s.User("ana", "READER")
	s.Edit(`DELETE FROM usuario WHERE fcodigo = 'bob'`)
	passDoes("+ 1 user (ana) gets a wider filter for SELECT on shop.sale", "- 1 user (bob) can no longer log in",
		"- 1 user (bob) loses SELECT on shop.price, through VISITOR", "- 1 user (bob) loses SELECT on shop.sale, through READER")
	passDoes("Nobody's access changes.")
}
