package stories

import (
	"testing"

	"github.com/permsync/permsync/internal/tests/pgtest"
)

func TestWorkerClosesPublicThatOpenedUnheard(t *testing.T) {
	s := once(t)
	s.User("ana", "V")
	s.User("bob")
	s.App("GRANT USAGE ON SCHEMA ventas TO PUBLIC")
	s.Serve()
	s.App("GRANT SELECT ON ventas.product TO PUBLIC")
	s.Allow("V", "SELECT", "ventas.product")
	s.Wait()
	s.Login("ana").Sees(products, "tea")
	s.Login("bob").Refused(products)
}

func TestWorkerSeesNewTablesWhenAPermissionChanges(t *testing.T) {
	s := once(t)
	s.User("ana", "V")
	s.Serve()
	s.App("CREATE TABLE ventas.newcomer ()")
	s.Allow("V", "SELECT", "ventas.*")
	s.Wait()
	s.Login("ana").Exec("TABLE ventas.newcomer")
}

func TestNotificationsDoNotStarveThePoll(t *testing.T) {
	s := once(t)
	s.Allow("V", "SELECT", "ventas.product")
	s.User("ana", "V")
	s.User("bob")
	s.Edit("UPDATE setting SET value = 'off' WHERE name = 'notify'")
	s.Serve()
	s.Edit("DELETE FROM usuario_perfiles")
	bob := s.Login("bob")
	pgtest.Eventually(t, "the revocation is in force", func() bool {
		return bob.Rows("NOTIFY permsync, 'lease'; SELECT pg_has_role('ana', 'ps_v', 'USAGE')")[0] == "f"
	})
}
