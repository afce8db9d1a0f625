package scenario

import "github.com/permsync/permsync/internal/tests/pgtest"

// The shop is a small application and model that use every kind of role and change that permsync
// makes, for tests of the whole installation.

// ShopTables creates the shop's objects, and the outside logins pool and reports. It needs no installation.
func (s *Scenario) ShopTables() {
	s.T.Helper()
	s.Admin().Exec(`CREATE ROLE pool LOGIN; CREATE ROLE reports LOGIN`)
	s.App(`CREATE SCHEMA shop;
		CREATE TABLE shop.sale (id serial PRIMARY KEY, store int, cost int); INSERT INTO shop.sale VALUES (1, 5, 10), (2, 6, 20);
		CREATE TABLE shop.staff (store int, login text); INSERT INTO shop.staff VALUES (5, 'ana');
		CREATE TABLE shop.price (id int); INSERT INTO shop.price VALUES (7); GRANT SELECT ON shop.price TO PUBLIC;
		CREATE FUNCTION shop.sales() RETURNS bigint LANGUAGE sql AS 'SELECT count(*) FROM shop.sale';
		GRANT USAGE ON SCHEMA shop TO reports; GRANT SELECT ON shop.sale, shop.price TO reports; GRANT EXECUTE ON FUNCTION shop.sales TO reports`)
}

// ShopModel inserts the shop's rows.
func (s *Scenario) ShopModel() {
	s.T.Helper()
	s.Allow("CLERK", "ALL", "shop.sale", `{"store": {"$linked": {"table": "shop.staff", "column": "store", "user": "login"}}}`)
	s.Allow("CLERK", "EXECUTE", "shop.sales")
	s.Allow("READER", "SELECT", "shop.sale")
	s.Allow("READER", "PROMOTE", "shop.sales")
	s.Allow("VISITOR", "SELECT", "shop.price")
	s.User("ana", "CLERK")
	s.User("bob", "READER", "COSTS")
	s.Edit(`UPDATE usuarioperfil SET fanonimo = true WHERE fcodigo = 'VISITOR';
		INSERT INTO objeto_columnas (fobjeto, fcolumna, faccion, fperfil) VALUES ('shop.sale', 'cost', 'SELECT', 'COSTS');
		UPDATE setting SET value = 'pool' WHERE name = 'gateway'`)
}

// NewShop starts a cluster in which the shop's model is in force.
func NewShop(t pgtest.T, options ...pgtest.Option) *Scenario {
	t.Helper()
	s := New(t, options...)
	s.ShopTables()
	s.ShopModel()
	s.Reconcile()
	return s
}

// CheckShop logs in as the shop's users and checks what they can and cannot do.
func (s *Scenario) CheckShop() {
	s.T.Helper()
	ana, bob, pool, reports := s.Login("ana"), s.Login("bob"), s.Login("pool"), s.Login("reports")
	ana.Sees("SELECT id FROM shop.sale", "1")
	ana.Sees("SELECT shop.sales()", "2")
	ana.Refused("SELECT cost FROM shop.sale")
	bob.Sees("SELECT sum(cost) FROM shop.sale", "30")
	bob.Refused("SELECT shop.sales()")
	pool.Refused("SELECT id FROM shop.price")
	pool.Sees("SET ROLE ana; SELECT id FROM shop.sale", "1")
	pool.Sees(`SET ROLE "ps:anon"; SELECT id FROM shop.price`, "7")
	reports.Sees("SELECT count(*) FROM shop.sale", "2")
	for _, session := range []*pgtest.Session{ana, bob, pool, reports} {
		session.Close()
	}
}

// CheckShopRevokes proves that the worker has a hold on what was there before it: it takes a profile,
// a user and a promotion away.
func (s *Scenario) CheckShopRevokes() {
	s.T.Helper()
	s.Edit(`DELETE FROM usuario WHERE fcodigo = 'bob'; DELETE FROM usuarioperfil_objetos WHERE faccion = 'PROMOTE'`)
	s.Reconcile()
	s.CannotLogin("bob", pgtest.Database)
	s.Login("ana").Sees("SELECT shop.sales()", "1")
	s.Edit(`DELETE FROM usuario_perfiles; UPDATE setting SET value = '' WHERE name = 'gateway'`)
	s.Reconcile()
	s.Login("ana").Refused("SELECT id FROM shop.sale")
	s.Login("pool").Refused("SET ROLE ana")
}
