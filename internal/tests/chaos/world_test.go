//go:build unix

package chaos

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/permsync/permsync/internal/tests/scenario"
)

// In every model that the writers commit:
//   - "always" reads row 1 of each of the tables, through profile L or R;
//   - "never" holds the other one of the two, and reads neither row 1 of those tables nor secret;
//   - "barred" is disabled.
//
// The writers swap the two users' profiles along with those profiles' permissions. So each membership
// and each grant is harmless by itself, and any mixture of two models shows.
const application = `
	CREATE TABLE sale (id int PRIMARY KEY, zone int); CREATE TABLE invoice (LIKE sale); CREATE TABLE stock (LIKE sale);
	CREATE TABLE secret (LIKE sale); CREATE TABLE spare (); CREATE TABLE journal (actor text PRIMARY KEY);
	INSERT INTO sale SELECT n, n % 3 FROM generate_series(1, 9) n;
	INSERT INTO invoice TABLE sale; INSERT INTO stock TABLE sale; INSERT INTO secret TABLE sale`

// slowPolicies makes the passes that change policies last long enough for revocations to overtake them.
const slowPolicies = `
	CREATE FUNCTION information_schema.dawdle() RETURNS event_trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(0.04); END';
	CREATE EVENT TRIGGER dawdle ON ddl_command_start WHEN TAG IN ('CREATE POLICY', 'REVOKE') EXECUTE FUNCTION information_schema.dawdle()`

const crowd, writers = 12, 3

func tables() []string { return []string{"sale", "invoice", "stock"} }

func fillModel(s *scenario.Scenario) {
	s.User("always", "L")
	s.User("never", "R")
	s.User("barred", "L", "R")
	s.Edit(`UPDATE usuario SET fhabilitado = false WHERE fcodigo = 'barred'`)
	s.Allow("L", "SELECT", "secret")
	for _, table := range tables() {
		s.Allow("L", "SELECT", table, `{"id": 1}`)
		s.Allow("R", "SELECT", table, `{"id": 2}`)
	}
	for n := range writers {
		s.User(fmt.Sprint("writer", n))
	}
	for n := range 4 {
		s.Profile(fmt.Sprint("P", n))
	}
}

const (
	// The lock makes the writers of L and R take turns, so that each sees the other's commit.
	takeTurn     = `SELECT FROM usuario WHERE fcodigo = 'always' FOR UPDATE;`
	swapProfiles = takeTurn + `
		UPDATE usuario_perfiles SET fperfil = translate(fperfil, 'LR', 'RL') WHERE fusuario IN ('always', 'never');
		UPDATE usuarioperfil_objetos SET fperfil = translate(fperfil, 'LR', 'RL') WHERE fperfil IN ('L', 'R')`
	setFilter = takeTurn + `
		UPDATE usuarioperfil_objetos SET ffiltro = %s
		WHERE fobjeto = '%s' AND fperfil = (SELECT fperfil FROM usuario_perfiles WHERE fusuario = '%s')`
)

func pick(random *rand.Rand, choices ...string) string { return choices[random.IntN(len(choices))] }

// randomEdit writes the statements of one transaction.
func randomEdit(random *rand.Rand) string {
	user, profile := fmt.Sprint("u", random.IntN(crowd)), fmt.Sprint("P", random.IntN(4))
	table, id := pick(random, tables()...), 2+random.IntN(8)
	fill := strings.NewReplacer("USER", user, "PROFILE", profile, "TABLE", table, "ID", fmt.Sprint(id)).Replace
	switch random.IntN(13) {
	case 0:
		return swapProfiles
	case 1:
		return fmt.Sprintf(setFilter, fill(pick(random, "NULL", `'{"id": {"$in": [1, ID]}}'`, `'{"id": {"$lt": ID}}'`)), table, "always")
	case 2:
		return fmt.Sprintf(setFilter, fill(pick(random, `'{"id": ID}'`, `'{"id": {"$gte": ID}}'`)), table, "never")
	case 3:
		return fill(`DELETE FROM usuarioperfil_objetos WHERE fperfil = 'PROFILE' AND fobjeto = 'TABLE'`)
	case 4:
		return fill(`DELETE FROM usuarioperfil_objetos WHERE fperfil = 'PROFILE' AND fobjeto = 'TABLE';
			INSERT INTO usuarioperfil_objetos (fperfil, fobjeto, faccion, ffiltro) VALUES ('PROFILE', 'TABLE', ` +
			pick(random, "'SELECT'", "'UPDATE'", "'ALL'") + "," + pick(random, "NULL", `'{"id": ID}'`, `'{"zone": {"$user": "zone"}}'`) + ")")
	case 5:
		return fill(pick(random,
			`DELETE FROM usuario WHERE fcodigo = 'USER'`,
			`UPDATE usuario SET fhabilitado = NOT fhabilitado WHERE fcodigo = 'USER'`,
			`UPDATE usuario SET fatributos = '{"zone": ID}' WHERE fcodigo = 'USER'`))
	case 6, 7:
		return fill(pick(random,
			`DELETE FROM usuario_perfiles WHERE fusuario = 'USER' AND fperfil <> 'PROFILE'`,
			`UPDATE usuario_perfiles SET fhasta = now() WHERE fusuario = 'USER'`))
	case 8: // drift that only a watcher finds, and that none of the clients notices
		return takeTurn + fill(`GRANT SELECT ON public.spare TO ps_`+strings.ToLower(profile))
	}
	return fill(`INSERT INTO usuario (fcodigo, fatributos) VALUES ('USER', '{"zone": 1}') ON CONFLICT DO NOTHING;
		INSERT INTO usuario_perfiles (fusuario, fperfil) VALUES ('USER', '` + pick(random, profile, profile, "L", "R") + `') ON CONFLICT DO NOTHING`)
}
