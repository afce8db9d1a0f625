package stories

import (
	"testing"

	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/schema"
)

// These are the worked examples of the permission systems whose ideas permsync gathers.

func TestUserSixRunsGetStoresAndSeesStoresFiveAndEight(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.App("CREATE TABLE store AS SELECT generate_series(4, 9) AS id")
		s.Edit(`
			INSERT INTO accion (fcodigo, fprivilegios) VALUES ('getStores', '{SELECT}'), ('listProducts', '{select}');
			INSERT INTO usuarioperfil (fcodigo, fdescripcion, ftipo) VALUES ('Manejo de tiendas', '', 'SUPERVISOR'), ('Visor de productos', '', 'GUEST');
			INSERT INTO objeto_restricciones VALUES ('Store', 'ALL', '{"id": {"$linked": {"table": "user_store", "column": "store_id", "user": "user_id"}}}')`)
		s.Allow("Manejo de tiendas", "getStores", "Store")
		s.Allow("Visor de productos", "listProducts", "ventas.product")
		s.User("6", "Manejo de tiendas")
		s.User("7", "Visor de productos")
		s.Reconcile()
		six, seven := s.Login("6"), s.Login("7")
		six.Sees("SELECT id FROM store ORDER BY id", "5", "8")
		six.Sees("SELECT permsync.can('getStores', 'store'), permsync.can('listProducts', 'ventas.product')", "t|f")
		six.Refused("TABLE user_store")
		six.Refused(products)
		seven.Refused("TABLE store")
		seven.Sees(products, "tea")

		s.App("DELETE FROM user_store WHERE store_id = 8") // no pass follows
		six.Sees("SELECT id FROM store", "5")
	})
}

func TestGeneralAndDetailAreBothNeededForAGuardedAttribute(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		const costs = "SELECT sum(cost) FROM ventas.sale"
		s.Allow("general", "SELECT", "ventas.sale")
		s.User("only general", "general")
		s.User("only detail", "detail")
		s.User("both", "general", "detail")
		s.User("secretary", "role")
		s.Edit(`INSERT INTO objeto_columnas VALUES ('ventas.sale', 'cost', 'SELECT', 'detail');
			INSERT INTO usuarioperfil_incluye VALUES ('role', 'general'), ('role', 'detail')`)
		s.Reconcile()
		s.Login("both").Sees(costs, "970")
		s.Login("secretary").Sees(costs, "970")
		s.Login("only general").Sees(sales, "1", "2", "3", "4")
		s.Login("only general").Refused(costs)
		s.Login("only detail").Refused(costs)

		s.Edit("DELETE FROM usuario_perfiles WHERE fusuario = 'both' AND fperfil = 'general'")
		s.Reconcile()
		s.Login("both").Refused(costs)
	})
}

func TestProfileThatDeletesRolesCannotDeleteTheSystemOnes(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.App("CREATE TABLE roles AS SELECT unnest('{root,admin,member,intern}'::text[]) AS name")
		s.Edit(`INSERT INTO accion (fcodigo, fprivilegios) VALUES ('destroy', '{SELECT,DELETE}');
			INSERT INTO objeto_restricciones VALUES ('roles', 'DELETE', '{"$and": [{"name.$ne": "root"}, {"name.$ne": "admin"}, {"name.$ne": "member"}]}')`)
		s.Allow("manager", "destroy", "roles")
		s.User("ana", "manager")
		s.User("bob")
		s.Reconcile()
		s.Login("bob").Refused("DELETE FROM roles")
		s.Login("ana").Sees("DELETE FROM roles RETURNING name", "intern")
		s.Login("ana").Sees("SELECT name FROM roles ORDER BY 1", "admin", "member", "root")
	})
}

func TestAdministratorProfileEditsThePermissionTables(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		for _, table := range schema.Tables() {
			s.Allow("ADMIN", "ALL", "permsync."+table)
		}
		s.Edit(`INSERT INTO objeto_restricciones VALUES ('permsync.usuarioperfil', 'ALL', '{"fsuper": false}'),
			('permsync.usuarioperfil', 'DELETE', '{"fcodigo.$ne": "ADMIN"}')`)
		s.User("boss", "ADMIN")
		s.Reconcile()
		boss := s.Login("boss")
		boss.Exec(`SET search_path = permsync; SET permsync.actor = 'web:42';
			INSERT INTO usuarioperfil (fcodigo, fdescripcion) VALUES ('V', 'Ventas');
			INSERT INTO usuarioperfil_objetos (fperfil, fobjeto, faccion) VALUES ('v', 'ventas.product', 'select'), ('v', 'missing', 'select');
			INSERT INTO usuario (fcodigo) VALUES ('ana'); INSERT INTO usuario_perfiles (fusuario, fperfil) VALUES ('ANA', 'V')`)
		boss.Refused("UPDATE usuarioperfil SET fsuper = true")
		boss.Sees("DELETE FROM usuarioperfil WHERE fcodigo = 'ADMIN' RETURNING 1")
		boss.Refused("UPDATE setting SET value = 'boss' WHERE name = 'gateway'")
		s.Reconcile("public.missing does not exist")
		s.Login("ana").Sees(products, "tea")
		boss.Sees("SELECT subject FROM problems", "usuarioperfil_objetos (V, missing, select)")
		s.Editor().Sees("SELECT login, actor, new_row ->> 'fusuario' FROM history ORDER BY id DESC LIMIT 1", "boss|web:42|ana")
	})
}

func TestSnippetsPublicLoggedInAndConditions(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.App(`CREATE SCHEMA app; CREATE FUNCTION app.get_lang() RETURNS text RETURN 'es'; CREATE FUNCTION app.get_info() RETURNS text RETURN 'v1';
			CREATE FUNCTION app.custom_requests_list() RETURNS int RETURN 1;
			CREATE FUNCTION app.knows(secret text) RETURNS bool STABLE RETURN current_setting('form.password', true) = secret;
			CREATE TABLE app.form (answer text)`)
		s.Admin().Exec("CREATE ROLE web LOGIN")
		s.Allow("visitors", "EXECUTE", "app.get_lang")
		s.Allow("visitors", "INSERT", "app.form", `{"$fn": "app.knows", "args": ["sesame"]}`)
		s.Allow("loggedIn", "EXECUTE", "app.get_info")
		s.Allow("ui.customRequests", "ALL", "app.custom_requests_*")
		s.Allow("admin", "INSERT", "ventas.product", `{"$fn": "app.knows", "args": [{"$user": "isAdmin"}]}`)
		s.User("ana", "admin")
		s.User("bob")
		s.Edit(`UPDATE usuarioperfil SET fanonimo = fcodigo = 'visitors', fpublico = fcodigo = 'loggedIn';
			INSERT INTO usuarioperfil_incluye VALUES ('admin', 'ui.customRequests'); UPDATE setting SET value = 'web' WHERE name = 'gateway'`)
		s.Reconcile()
		visitor := s.Login("web")
		visitor.Sees(`SET ROLE "ps:anon"; SELECT app.get_lang()`, "es")
		visitor.Refused("SELECT app.get_info()")
		visitor.Refused("INSERT INTO app.form VALUES ('hi')")
		visitor.Exec("SET form.password = 'sesame'; INSERT INTO app.form VALUES ('hi')")
		s.Login("bob").Sees("SELECT app.get_lang(), app.get_info()", "es|v1")
		s.Login("bob").Refused("SELECT app.custom_requests_list()")
		s.Login("ana").Sees("SELECT app.custom_requests_list()", "1")
		s.Login("ana").Refused("INSERT INTO ventas.product VALUES (2)")
	})
}

func TestDescribeGivesAUserInterfaceWhatItNeeds(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.App(`CREATE TABLE entity (id int GENERATED ALWAYS AS IDENTITY, sensitive text, read_only text, admin_only text, once text,
			computed text GENERATED ALWAYS AS (once || '!') STORED); INSERT INTO entity DEFAULT VALUES`)
		s.Allow("user_role", "SELECT", "entity")
		s.Allow("user_role", "MENU", "entity")
		s.Allow("user_role", "MENU", "Ventas > Informes")
		s.Allow("user_role", "DESCRIBE", "rrhh.payroll")
		s.Allow("admin_role", "ALL", "entity")
		s.Edit(`INSERT INTO accion VALUES ('importXlsx', 'Import', 'new-data', '{INSERT}'), ('print', NULL, 'existing-data', NULL);
			INSERT INTO objeto_columnas VALUES ('entity', 'admin_only', 'ALL', 'admin_role'), ('entity', 'read_only', 'INSERT', NULL),
				('entity', 'read_only', 'UPDATE', NULL), ('entity', 'once', 'UPDATE', NULL), ('rrhh.payroll', 'salary', 'DESCRIBE', NULL)`)
		s.Allow("admin_role", "importXlsx", "entity")
		s.Allow("admin_role", "print", "invoice")
		s.User("user", "user_role")
		s.User("admin", "admin_role")
		s.Reconcile()
		const entities = `SELECT e ->> 'object', e -> 'select', e -> 'insert', e -> 'update', e -> 'delete', e -> 'menu'
			FROM jsonb_array_elements(permsync.describe() -> 'entities') e`
		const columns = `SELECT c ->> 'name', c -> 'select', c -> 'insert', c -> 'update'
			FROM jsonb_path_query(permsync.describe(), '$.entities[*].columns[*]') c`
		user, admin := s.Login("user"), s.Login("admin")
		user.Sees(entities, "public.entity|true|false|false|false|true", "rrhh.payroll|false|false|false|false|false")
		user.Sees(columns, "id|true|false|false", "sensitive|true|false|false", "read_only|true|false|false", "once|true|false|false",
			"computed|true|false|false", "employee|false|false|false")
		user.Sees(`SELECT d -> 'user', d -> 'super', d -> 'menu', d -> 'actions' FROM permsync.describe() d`, `"user"|false|["Ventas > Informes", "public.entity"]|[]`)
		admin.Sees(columns, "id|true|false|false", "sensitive|true|true|true", "read_only|true|false|false", "admin_only|true|true|true",
			"once|true|true|false", "computed|true|false|false")
		admin.Sees(`SELECT a ->> 'action', a ->> 'object', a ->> 'type' FROM jsonb_array_elements(permsync.describe() -> 'actions') a`,
			"importXlsx|public.entity|new-data", "print|invoice|existing-data")

		user.Refused("SELECT admin_only FROM entity")
		user.Refused("UPDATE entity SET sensitive = 'x'")
		user.Refused(payroll)
		admin.Exec("INSERT INTO entity (sensitive, admin_only, once) VALUES ('a', 'b', 'c')")
		admin.Refused("UPDATE entity SET once = 'x'")
		admin.Refused("INSERT INTO entity (read_only) VALUES ('x')")
		admin.Sees(`SELECT permsync.can('PRINT', 'Invoice'), permsync.can('importXlsx', 'entity', 'read_only'), permsync.can('nonsense', 'entity'),
			permsync.can('MENU', 'Ventas > Informes'), permsync.can(NULL, NULL)`, "t|f|f|f|f")
	})
}
