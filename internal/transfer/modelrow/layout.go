package modelrow

type layout struct {
	name, noun string
	keyLength  int
	columns    []Column
}

// layouts is never written to. A test holds it against the migrated schema.
var layouts = [...]layout{
	Settings: {"setting", "setting", 1, []Column{
		{Field: SettingName, English: "name", NotNull: true},
		{Field: Value, English: "value", NotNull: true},
	}},
	Datastores: {"base", "datastore", 1, []Column{
		{Field: Code, English: "code", NotNull: true, MaxLength: 64},
		{Field: Database, English: "database"},
	}},
	Actions: {"accion", "action", 1, []Column{
		{Field: Code, English: "code", NotNull: true, MaxLength: 64},
		{Field: Description, English: "description"},
		{Field: Type, English: "type"},
		{Field: Privileges, English: "privileges", Kind: List},
	}},
	Profiles: {"usuarioperfil", "profile", 1, []Column{
		{Field: Code, English: "code", NotNull: true, MaxLength: 64},
		{Field: Description, English: "description", NotNull: true, MaxLength: 128},
		{Field: Public, English: "public", Kind: Boolean, Default: "false"},
		{Field: Active, English: "active", Kind: Boolean, Default: "true"},
		{Field: Number, English: "number", MaxLength: 16},
		{Field: Order, English: "order", Kind: Integer},
		{Field: Anonymous, English: "anonymous", Kind: Boolean, NotNull: true, Default: "false"},
		{Field: Super, English: "super", Kind: Boolean, NotNull: true, Default: "false"},
		{Field: Type, English: "type"},
	}},
	Users: {"usuario", "user", 1, []Column{
		{Field: Code, English: "code", NotNull: true},
		{Field: FullName, English: "name"},
		{Field: UserKey, English: "key"},
		{Field: Attributes, English: "attributes", Kind: JSON},
		{Field: Enabled, English: "enabled", Kind: Boolean, NotNull: true, Default: "true"},
		{Field: External, English: "external", Kind: Boolean, NotNull: true, Default: "false"},
		{Field: Datastore, English: "datastore", MaxLength: 64, Refers: Datastores},
	}},
	Assignments: {"usuario_perfiles", "assignment", 3, []Column{
		{Field: User, English: "user", NotNull: true, Refers: Users},
		{Field: Profile, English: "profile", NotNull: true, MaxLength: 64, Refers: Profiles},
		{Field: Datastore, English: "datastore", NotNull: true, Default: "main", MaxLength: 64, Refers: Datastores},
		{Field: From, English: "from", Kind: Time},
		{Field: Until, English: "until", Kind: Time},
	}},
	Inclusions: {"usuarioperfil_incluye", "inclusion", 2, []Column{
		{Field: Profile, English: "profile", NotNull: true, MaxLength: 64, Refers: Profiles},
		{Field: Included, English: "included", NotNull: true, MaxLength: 64, Refers: Profiles},
	}},
	Permissions: {"usuarioperfil_objetos", "permission", 0, []Column{
		{Field: Profile, English: "profile", NotNull: true, MaxLength: 64, Refers: Profiles},
		{Field: Object, English: "object", NotNull: true},
		{Field: Action, English: "action", NotNull: true},
		{Field: ColumnNames, English: "columns", Kind: List},
		{Field: Filter, English: "filter", Kind: JSON},
		{Field: Exclude, English: "exclude", Kind: Boolean, NotNull: true, Default: "false"},
		{Field: Datastore, English: "datastore", MaxLength: 64, Refers: Datastores},
		{Field: Check, English: "check", Kind: JSON},
	}},
	Guards: {"objeto_columnas", "guard", 0, []Column{
		{Field: Object, English: "object", NotNull: true},
		{Field: ColumnName, English: "column", NotNull: true},
		{Field: Action, English: "action", NotNull: true},
		{Field: Profile, English: "profile", MaxLength: 64, Refers: Profiles},
		{Field: Datastore, English: "datastore", MaxLength: 64, Refers: Datastores},
		{Field: Super, English: "super", Kind: Boolean, NotNull: true, Default: "false"},
	}},
	Restrictions: {"objeto_restricciones", "restriction", 0, []Column{
		{Field: Object, English: "object", NotNull: true},
		{Field: Action, English: "action", NotNull: true},
		{Field: Filter, English: "filter", Kind: JSON},
		{Field: Datastore, English: "datastore", MaxLength: 64, Refers: Datastores},
		{Field: Check, English: "check", Kind: JSON},
		{Field: Super, English: "super", Kind: Boolean, NotNull: true, Default: "false"},
	}},
}
