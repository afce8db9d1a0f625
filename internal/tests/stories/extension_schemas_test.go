package stories

import "testing"

func TestExtensionsOwnSchemaIsNotTheApplications(t *testing.T) {
	s := once(t)
	// Such a working copy is no member of the extension, and belongs to the owner of the table that it copies.
	s.Admin().Exec(`CREATE SCHEMA repack; ALTER EXTENSION plpgsql ADD SCHEMA repack; GRANT USAGE ON SCHEMA repack TO PUBLIC;
		CREATE TABLE repack.table_1 AS TABLE ventas.sale; ALTER TABLE repack.table_1 OWNER TO app_owner`)
	s.Allow("READ", "SELECT", "*")
	s.User("ana", "READ")
	s.User("root", "ADMIN")
	s.Edit("UPDATE usuarioperfil SET fsuper = fcodigo = 'ADMIN'")
	s.Reconcile()
	for _, user := range []string{"ana", "root"} {
		s.Login(user).Sees(products, "tea")
		s.Login(user).Refused("TABLE repack.table_1")
	}
}
