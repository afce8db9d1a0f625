package stories

import "testing"

func TestRulesFollowRenamedColumns(t *testing.T) {
	s := once(t)
	s.App(`CREATE SCHEMA hr; CREATE TABLE hr.emp (org int, dept int, name text, salary text, notes text, api_token text);
		INSERT INTO hr.emp VALUES (1, 2, 'ours', 'high', 'n', 't'), (2, 1, 'theirs', 'low', 'n', 't');
		CREATE TABLE hr.card (name text, pin text, extra text); INSERT INTO hr.card VALUES ('visa', '1234', 'x')`)
	s.Allow("V", "SELECT", "hr.* WITH org")
	s.Allow("V", "SELECT", "ventas.sale", ownStores)
	s.User("ana", "V")
	s.Edit(`UPDATE usuario SET fclave = '7';
		INSERT INTO usuarioperfil_objetos (fperfil, fobjeto, faccion, fcolumnas) VALUES ('V', 'hr.card', 'SELECT', '{name,extra}');
		INSERT INTO objeto_restricciones VALUES ('hr.emp', 'ALL', '{"org": 1}');
		INSERT INTO objeto_columnas VALUES ('hr.emp', 'salary', 'SELECT'), ('hr.emp', 'notes', 'SELECT'), ('hr.*', '*_token', 'SELECT')`)
	s.Reconcile()
	ana := s.Login("ana")

	s.App(`ALTER TABLE hr.emp RENAME salary TO pay; ALTER TABLE hr.emp ADD salary text; ALTER TABLE hr.emp RENAME api_token TO api_key;
		ALTER TABLE hr.emp RENAME org TO tenant; ALTER TABLE hr.emp DROP notes; ALTER TABLE user_store RENAME user_id TO person;
		ALTER TABLE hr.card DROP extra;
		ALTER TABLE hr.card RENAME name TO t; ALTER TABLE hr.card RENAME pin TO name; ALTER TABLE hr.card RENAME t TO pin`)
	s.Reconcile(`write "pay" for "salary"`, `add a guard like this one on column "api_key"`, `write "tenant" for "org"`,
		`no longer has column "notes"`, `write "person" for "user_id"`, `write "pin" for "name"`, `column "extra" of hr.card has been dropped`)
	ana.Sees("SELECT name FROM hr.emp", "ours")
	ana.Sees(sales, "3")
	ana.Sees("SELECT pin FROM hr.card", "visa")
	for _, sql := range []string{"SELECT pay FROM hr.emp", "SELECT salary FROM hr.emp", "SELECT api_key FROM hr.emp", "SELECT name FROM hr.card"} {
		ana.Refused(sql)
	}

	s.Edit(`UPDATE objeto_columnas SET fcolumna = 'pay' WHERE fcolumna = 'salary'; DELETE FROM objeto_columnas WHERE fcolumna = 'notes';
		INSERT INTO objeto_columnas VALUES ('hr.emp', 'api_key', 'SELECT'); UPDATE objeto_restricciones SET ffiltro = '{"tenant": 1}';
		UPDATE usuarioperfil_objetos SET fcolumnas = '{pin}' WHERE fobjeto = 'hr.card'; DELETE FROM usuarioperfil_objetos WHERE ffiltro IS NOT NULL;
		UPDATE usuarioperfil_objetos SET fobjeto = 'hr.emp' WHERE fobjeto LIKE '%WITH%'`)
	s.Reconcile()
	ana.Sees("SELECT name, salary IS NULL FROM hr.emp", "ours|t")

	s.App("ALTER TABLE hr.emp RENAME tenant TO t; ALTER TABLE hr.emp RENAME dept TO tenant; ALTER TABLE hr.emp RENAME t TO dept")
	s.Reconcile(`write "dept" for "tenant"`)
	ana.Sees("SELECT name FROM hr.emp", "ours")
	runFix(s, s.Pass().Problems, `write "dept"`)
	s.Reconcile()
	ana.Sees("SELECT name FROM hr.emp", "theirs")

	s.App("ALTER TABLE hr.emp DROP tenant CASCADE")
	s.Reconcile(`has no column "tenant"`)
	ana.Refused("SELECT name FROM hr.emp")
}

func TestGuardByPatternOutlivesItsLastColumn(t *testing.T) {
	s := once(t)
	s.App("CREATE TABLE ventas.account (password text)")
	s.Allow("V", "SELECT", "ventas.*")
	s.User("ana", "V")
	s.Edit("INSERT INTO objeto_columnas VALUES ('*', 'password', 'SELECT')")
	s.Reconcile()
	s.App("DROP TABLE ventas.account")
	s.Reconcile("nothing to guard")
	s.Login("ana").Sees(products, "tea")

	s.Edit("UPDATE objeto_columnas SET fcolumna = 'pasword'")
	s.Reconcile("the row also has a problem with")
	s.Login("ana").Refused(products)
}
