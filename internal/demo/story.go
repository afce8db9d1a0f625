package demo

type scene struct {
	title string
	steps []step
}

func story() []scene {
	const permit = "INSERT INTO usuarioperfil_objetos "
	return []scene{
		{"Rows become roles and grants", []step{
			edit(
				"INSERT INTO usuarioperfil VALUES ('SELLER', 'Sellers'), ('MANAGER', 'Store managers')",
				permit+"VALUES ('SELLER', 'sales.store', 'SELECT')",
				"INSERT INTO usuario VALUES ('ana'), ('bruno')",
				"INSERT INTO usuario_perfiles VALUES ('ana', 'SELLER'), ('bruno', 'MANAGER')"),
			sees("ana", "SELECT city FROM sales.store ORDER BY id", "Quito, Cuenca, Loja"),
			refused("ana", "DELETE FROM sales.store"),
		}},
		{"A row filter: of the five sales, a seller sees her own", []step{
			edit(permit + `VALUES ('SELLER', 'sales.sale', 'SELECT', NULL,` + "\n" + `'{"seller": {"$user": "login"}}')`),
			sees("ana", "SELECT seller, item FROM sales.sale ORDER BY id", "ana kettle, ana desk"),
		}},
		{"$linked: a manager sees his stores' sales; the application's own table says which", []step{
			edit(permit + `VALUES ('MANAGER', 'sales.sale', 'SELECT', NULL,` + "\n" +
				`'{"store_id": {"$linked":` + "\n" + `  {"table": "sales.store_manager", "column": "store_id", "user": "manager"}}}')`),
			sees("bruno", "SELECT item FROM sales.sale ORDER BY id", "kettle, lamp"),
			write("INSERT INTO sales.store_manager VALUES (3, 'bruno')"),
			sees("bruno", "SELECT item FROM sales.sale ORDER BY id", "kettle, lamp, rug"),
		}},
		{"A column guard: managers read the payroll, but not the salaries", []step{
			edit(
				permit+"VALUES ('MANAGER', 'hr.payroll', 'SELECT')",
				"INSERT INTO objeto_columnas VALUES ('hr.payroll', 'salary', 'SELECT')"),
			sees("bruno", "SELECT job FROM hr.payroll WHERE employee = 'ana'", "seller"),
			refused("bruno", "SELECT salary FROM hr.payroll"),
		}},
		{"Drift: a grant made by hand does not last", []step{
			tamper("GRANT DELETE ON sales.store TO ana"),
			refused("ana", "DELETE FROM sales.store"),
		}},
		{"A revocation goes through, though a bad row comes with it", []step{
			editWithProblems(1,
				permit+"VALUES ('MANAGER', 'sales.refund', 'SELECT')",
				"DELETE FROM usuario_perfiles WHERE fusuario = 'ana'"),
			refused("ana", "SELECT item FROM sales.sale"),
		}},
	}
}
