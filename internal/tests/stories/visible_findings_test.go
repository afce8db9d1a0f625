package stories

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestCheckJudgesTheKeyAndFormOfVisible(t *testing.T) {
	s := once(t)
	s.App(`CREATE TABLE inv AS SELECT no, 'u' || no AS seller FROM generate_series(1, 6000) no;
		CREATE TABLE item AS SELECT n % 6000 + 1 AS no FROM generate_series(1, 60000) n; ANALYZE inv, item`)
	finds := func(want ...string) {
		t.Helper()
		var got []string
		for _, f := range s.Target().Check() {
			if strings.HasPrefix(f.Code, "visible-") {
				got = append(got, fmt.Sprintf("%s %s %s %v", f.Severity, f.Code, f.Subject, f.Details))
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	s.Allow("SELLER", "SELECT", "inv", `{"seller": {"$user": "login"}}`)
	s.Allow("SELLER", "SELECT", "item", `{"no": {"$visible": "inv.no"}}`)
	s.Allow("BOSS", "SELECT", "inv")
	s.Allow("BOSS", "SELECT", "item", `{"no": {"$visible": "inv.no"}}`)
	s.User("u1", "SELLER")
	s.User("eva", "BOSS")
	finds("warning visible-key-not-unique public.item.no []", "info visible-form public.item [SELLER]")

	s.App("ALTER TABLE inv ADD PRIMARY KEY (no)")
	s.Edit(`UPDATE usuarioperfil_objetos SET ffiltro = '{"no": {"$visible": {"parent": "public.inv.no", "few": true}}}'
		WHERE (fperfil, fobjeto) = ('SELLER', 'item')`)
	finds()

	s.User("eva", "SELLER")
	finds("warning visible-form public.item [eva]")

	s.Edit(`UPDATE usuarioperfil_objetos SET ffiltro = NULL WHERE fperfil = 'BOSS'`)
	finds()
}
