package sync_test

import (
	"fmt"
	"testing"

	"github.com/permsync/permsync/internal/tests/chaos"
	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/sync"
)

func twoHosts(first, second string) string {
	return fmt.Sprintf("postgres://%s@%s,%s/%s?sslmode=disable", pgtest.Worker, first, second, pgtest.Database)
}

// The old primary goes silent, so each new connection first waits for it, longer than a lease lasts.
func TestWorkersFollowAPromotedStandby(t *testing.T) {
	s := withItem(t)
	s.User("bob", "P")
	standby, relay := s.Standby(), chaos.NewRelay(t, s.Cluster)
	connectedBy(t, s, twoHosts(standby.Server.Addr(), s.Server.Addr())).Pass() // it skips a standby
	s.Login("bob").Sees("TABLE item", "1")

	served := connectedBy(t, s, twoHosts(relay.Addr(), standby.Server.Addr())+"&connect_timeout=4")
	first, _ := served.Serve()
	second, _ := served.Serve()
	relay.Mute()
	s.Edit(`UPDATE usuario_perfiles SET fusuario = 'ana'`)
	copied := standby.Admin()
	pgtest.Eventually(t, "the standby has the change, which no worker has seen", func() bool {
		return len(copied.Rows(`SELECT fusuario FROM permsync.usuario_perfiles WHERE fusuario = 'ana'`)) == 1
	})
	standby.Login("bob").Sees("TABLE item", "1")
	s.Server.Crash()
	if err := standby.Server.Promote(t.Context()); err != nil {
		t.Fatal(err)
	}

	promoted := scenario.On(t, standby)
	promoted.User("eva", "P")
	promoted.Wait()
	promoted.Login("ana").Sees("TABLE item", "1")
	promoted.Login("eva").Sees("TABLE item", "1")
	promoted.Login("bob").Refused("TABLE item")
	copied.Sees(`SELECT new_row ->> 'fusuario' FROM permsync.history WHERE table_name = 'usuario_perfiles' ORDER BY id`, "bob", "ana", "eva")
	pgtest.Eventually(t, "one worker leads and the other stands by", func() bool {
		phases := map[sync.Phase]bool{first.Health().Phase: true, second.Health().Phase: true}
		return phases[sync.Leading] && phases[sync.Standby]
	})
}
