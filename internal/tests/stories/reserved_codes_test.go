package stories

import (
	"testing"

	"github.com/permsync/permsync/internal/tests/scenario"
)

// allowReservedCodes lets a test write the rows that an installation may have from before the check.
func allowReservedCodes(s *scenario.Scenario) {
	s.Edit("ALTER TABLE usuario DISABLE TRIGGER refuse_reserved_code")
}

func TestNewUserCannotHaveAReservedCode(t *testing.T) {
	s := scenario.New(t)
	allowReservedCodes(s)
	s.User("ps_old")
	s.Edit("ALTER TABLE usuario ENABLE TRIGGER refuse_reserved_code")
	s.User("psmith")
	for _, code := range []string{"public", "none", "pg_monitor", "ps_admin", "ps:anon"} {
		s.Editor().Fails("INSERT INTO usuario VALUES ('fine'), ('"+code+"')", "'"+code+"' is reserved")
		s.Editor().Fails("UPDATE usuario SET fcodigo = '"+code+"' WHERE fcodigo = 'psmith'", "is reserved")
	}
	s.Edit("INSERT INTO usuario VALUES ('ps_old', 'Old') ON CONFLICT (fcodigo) DO UPDATE SET fcodigo = excluded.fcodigo, fnombre = excluded.fnombre")
	s.Reconcile("reserved for permsync")
	s.Edit("UPDATE usuario SET fcodigo = 'old' WHERE fnombre = 'Old'")
	s.Reconcile()
}
