-- The nine tables that hold the model, and the settings.

CREATE TABLE permsync.base (
    fcodigo   varchar(64) PRIMARY KEY CONSTRAINT base_code_is_not_blank CHECK (btrim(fcodigo) <> ''),
    fdatabase text CONSTRAINT main_is_this_database CHECK (fcodigo <> 'main' OR fdatabase IS NULL)
);
CREATE UNIQUE INDEX base_code_is_unique_ignoring_case ON permsync.base (lower(fcodigo));
COMMENT ON TABLE permsync.base IS 'Datastores: the databases in which permissions are enforced.';
COMMENT ON COLUMN permsync.base.fcodigo IS 'Code. main is the database that holds these tables.';
COMMENT ON COLUMN permsync.base.fdatabase IS 'Database in this cluster. Null when the worker has PERMSYNC_DATASTORE_<CODE>.';
INSERT INTO permsync.base (fcodigo) VALUES ('main');

CREATE TABLE permsync.accion (
    fcodigo      varchar(64) PRIMARY KEY
        CONSTRAINT action_code_is_not_blank CHECK (btrim(fcodigo) = fcodigo AND fcodigo <> '')
        CONSTRAINT action_code_is_not_built_in CHECK (upper(fcodigo COLLATE "C") NOT IN (
            'SELECT', 'INSERT', 'UPDATE', 'DELETE', 'EXECUTE', 'MENU', 'DESCRIBE', 'ALL', 'TRUNCATE',
            'REFERENCES', 'USAGE', 'PROMOTE', 'TRIGGER', 'CREATE', 'MAINTAIN', '*')),
    fdescripcion text,
    ftipo        text CONSTRAINT action_type_is_new_data_or_existing_data CHECK (ftipo IN ('new-data', 'existing-data')),
    fprivilegios text[]
);
CREATE UNIQUE INDEX action_code_is_unique_ignoring_case ON permsync.accion (lower(fcodigo));
COMMENT ON TABLE permsync.accion IS 'Custom actions, such as getStores or importXlsx.';
COMMENT ON COLUMN permsync.accion.fcodigo IS 'Code, used as faccion in the other tables.';
COMMENT ON COLUMN permsync.accion.fdescripcion IS 'Description.';
COMMENT ON COLUMN permsync.accion.ftipo IS 'Type: new-data or existing-data.';
COMMENT ON COLUMN permsync.accion.fprivilegios IS 'Privileges that it brings, of SELECT, INSERT, UPDATE, DELETE and EXECUTE.';

CREATE TABLE permsync.usuarioperfil (
    fcodigo      varchar(64) PRIMARY KEY CONSTRAINT profile_code_is_not_blank CHECK (btrim(fcodigo) <> ''),
    fdescripcion varchar(128) NOT NULL,
    fpublico     boolean DEFAULT false,
    factivo      boolean DEFAULT true,
    fidnum       varchar(16),
    forden       integer,
    fanonimo     boolean NOT NULL DEFAULT false,
    fsuper       boolean NOT NULL DEFAULT false,
    ftipo        text CONSTRAINT profile_type_is_guest_operator_supervisor_or_director
        CHECK (ftipo IN ('GUEST', 'OPERATOR', 'SUPERVISOR', 'DIRECTOR'))
);
CREATE UNIQUE INDEX profile_code_is_unique_ignoring_case ON permsync.usuarioperfil (lower(fcodigo));
COMMENT ON TABLE permsync.usuarioperfil IS 'Profiles. Each row is a role.';
COMMENT ON COLUMN permsync.usuarioperfil.fcodigo IS 'Code. Cannot be updated.';
COMMENT ON COLUMN permsync.usuarioperfil.fdescripcion IS 'Description.';
COMMENT ON COLUMN permsync.usuarioperfil.fpublico IS 'Public: every user holds it.';
COMMENT ON COLUMN permsync.usuarioperfil.factivo IS 'Active. For the application only: it has no effect on the database.';
COMMENT ON COLUMN permsync.usuarioperfil.fidnum IS 'Obsolete number. Cannot be updated.';
COMMENT ON COLUMN permsync.usuarioperfil.forden IS 'Obsolete sort order.';
COMMENT ON COLUMN permsync.usuarioperfil.fanonimo IS 'Anonymous: held by every user and by visitors.';
COMMENT ON COLUMN permsync.usuarioperfil.fsuper IS 'Super: every action on every application object, past filters and guards.';
COMMENT ON COLUMN permsync.usuarioperfil.ftipo IS 'Type: GUEST, OPERATOR, SUPERVISOR or DIRECTOR. Cannot include a higher one.';

CREATE TABLE permsync.usuario (
    fcodigo     text PRIMARY KEY CONSTRAINT user_code_is_not_blank CHECK (btrim(fcodigo) <> ''),
    fnombre     text,
    fclave      text,
    fatributos  jsonb CONSTRAINT user_attributes_are_an_object CHECK (jsonb_typeof(fatributos) = 'object'),
    fhabilitado boolean NOT NULL DEFAULT true,
    fexterno    boolean NOT NULL DEFAULT false,
    fbase       varchar(64) CONSTRAINT user_works_in_datastore REFERENCES permsync.base
);
CREATE UNIQUE INDEX user_code_is_unique_ignoring_case ON permsync.usuario (lower(fcodigo));
COMMENT ON TABLE permsync.usuario IS 'Users. Each row is a login role.';
COMMENT ON COLUMN permsync.usuario.fcodigo IS 'Code: the exact name of the role, at most 63 bytes.';
COMMENT ON COLUMN permsync.usuario.fnombre IS 'Full name.';
COMMENT ON COLUMN permsync.usuario.fclave IS 'Key: the application''s own id for the user, not a password. Null means the code.';
COMMENT ON COLUMN permsync.usuario.fatributos IS 'Attributes that filters read with $user.';
COMMENT ON COLUMN permsync.usuario.fhabilitado IS 'Enabled. A disabled user has no login and no profiles.';
COMMENT ON COLUMN permsync.usuario.fexterno IS 'External: the role is someone else''s, and only gets and loses profiles.';
COMMENT ON COLUMN permsync.usuario.fbase IS 'Datastore in use. Null means that of the oldest assignment in force, else main.';

CREATE TABLE permsync.usuario_perfiles (
    fusuario text CONSTRAINT assignment_names_user REFERENCES permsync.usuario ON DELETE CASCADE ON UPDATE CASCADE,
    fperfil  varchar(64) CONSTRAINT assignment_names_profile REFERENCES permsync.usuarioperfil ON DELETE CASCADE,
    fbase    varchar(64) DEFAULT 'main' CONSTRAINT assignment_holds_in_datastore REFERENCES permsync.base,
    fdesde   timestamptz,
    fhasta   timestamptz,
    fid      bigint GENERATED BY DEFAULT AS IDENTITY,
    PRIMARY KEY (fusuario, fperfil, fbase),
    CONSTRAINT assignment_starts_before_it_ends CHECK (fdesde <= fhasta)
);
CREATE INDEX ON permsync.usuario_perfiles (fperfil);
COMMENT ON TABLE permsync.usuario_perfiles IS 'Assignments of profiles to users.';
COMMENT ON COLUMN permsync.usuario_perfiles.fusuario IS 'User.';
COMMENT ON COLUMN permsync.usuario_perfiles.fperfil IS 'Profile.';
COMMENT ON COLUMN permsync.usuario_perfiles.fbase IS 'Datastore in which it holds.';
COMMENT ON COLUMN permsync.usuario_perfiles.fdesde IS 'In force from this moment. Null means always.';
COMMENT ON COLUMN permsync.usuario_perfiles.fhasta IS 'No longer in force from this moment. Null means for ever.';
COMMENT ON COLUMN permsync.usuario_perfiles.fid IS 'Order of creation.';

CREATE TABLE permsync.usuarioperfil_incluye (
    fperfil   varchar(64) CONSTRAINT inclusion_names_profile REFERENCES permsync.usuarioperfil ON DELETE CASCADE,
    fincluido varchar(64) CONSTRAINT inclusion_names_included_profile REFERENCES permsync.usuarioperfil ON DELETE CASCADE,
    PRIMARY KEY (fperfil, fincluido)
);
CREATE INDEX ON permsync.usuarioperfil_incluye (fincluido);
COMMENT ON TABLE permsync.usuarioperfil_incluye IS 'Inclusions: a profile has all that the profiles it includes have.';
COMMENT ON COLUMN permsync.usuarioperfil_incluye.fperfil IS 'Profile that includes.';
COMMENT ON COLUMN permsync.usuarioperfil_incluye.fincluido IS 'Profile that is included.';

CREATE TABLE permsync.usuarioperfil_objetos (
    fperfil   varchar(64) NOT NULL CONSTRAINT permission_names_profile REFERENCES permsync.usuarioperfil ON DELETE CASCADE,
    fobjeto   text NOT NULL CONSTRAINT permission_object_is_not_blank CHECK (btrim(fobjeto) <> ''),
    faccion   text NOT NULL,
    fcolumnas text[] CONSTRAINT permission_columns_are_a_list_of_names CHECK (
        CASE WHEN array_ndims(fcolumnas) = 1 THEN array_position(fcolumnas, NULL) IS NULL ELSE fcolumnas IS NULL END),
    ffiltro   jsonb,
    fexcluir  boolean NOT NULL DEFAULT false,
    fbase     varchar(64) CONSTRAINT permission_holds_in_datastore REFERENCES permsync.base,
    fid       bigint GENERATED BY DEFAULT AS IDENTITY PRIMARY KEY,
    CONSTRAINT exclusion_has_no_columns_or_filter CHECK (NOT fexcluir OR fcolumnas IS NULL AND ffiltro IS NULL)
);
CREATE INDEX ON permsync.usuarioperfil_objetos (fperfil);
COMMENT ON TABLE permsync.usuarioperfil_objetos IS 'Permissions: what a profile may do on which objects.';
COMMENT ON COLUMN permsync.usuarioperfil_objetos.fperfil IS 'Profile.';
COMMENT ON COLUMN permsync.usuarioperfil_objetos.fobjeto IS 'Object: schema.name, schema.routine(types), a pattern such as ventas.*, or *.';
COMMENT ON COLUMN permsync.usuarioperfil_objetos.faccion IS 'Action: a built-in one such as SELECT or ALL, or a row of accion.';
COMMENT ON COLUMN permsync.usuarioperfil_objetos.fcolumnas IS 'Columns that it is limited to. Null means all.';
COMMENT ON COLUMN permsync.usuarioperfil_objetos.ffiltro IS 'Row filter. Null means every row.';
COMMENT ON COLUMN permsync.usuarioperfil_objetos.fexcluir IS 'Exclusion: takes the objects out of the same profile''s patterns, for this action.';
COMMENT ON COLUMN permsync.usuarioperfil_objetos.fbase IS 'Datastore. Null means wherever the object exists.';
COMMENT ON COLUMN permsync.usuarioperfil_objetos.fid IS 'Row id.';

CREATE TABLE permsync.objeto_columnas (
    fobjeto  text NOT NULL CONSTRAINT guard_object_is_not_blank CHECK (btrim(fobjeto) <> ''),
    fcolumna text NOT NULL,
    faccion  text NOT NULL,
    fperfil  varchar(64) CONSTRAINT guard_names_profile REFERENCES permsync.usuarioperfil ON DELETE SET NULL,
    fbase    varchar(64) CONSTRAINT guard_holds_in_datastore REFERENCES permsync.base,
    fid      bigint GENERATED BY DEFAULT AS IDENTITY PRIMARY KEY
);
COMMENT ON TABLE permsync.objeto_columnas IS 'Column guards: a column needs the table permission and one of its guards'' profiles.';
COMMENT ON COLUMN permsync.objeto_columnas.fobjeto IS 'Table or view, or a pattern.';
COMMENT ON COLUMN permsync.objeto_columnas.fcolumna IS 'Column.';
COMMENT ON COLUMN permsync.objeto_columnas.faccion IS 'Action that is guarded.';
COMMENT ON COLUMN permsync.objeto_columnas.fperfil IS 'Profile that passes the guard. Null means nobody.';
COMMENT ON COLUMN permsync.objeto_columnas.fbase IS 'Datastore. Null means wherever the object exists.';
COMMENT ON COLUMN permsync.objeto_columnas.fid IS 'Row id.';

CREATE TABLE permsync.objeto_restricciones (
    fobjeto text NOT NULL CONSTRAINT restriction_object_is_not_blank CHECK (btrim(fobjeto) <> ''),
    faccion text NOT NULL,
    ffiltro jsonb NOT NULL,
    fbase   varchar(64) CONSTRAINT restriction_holds_in_datastore REFERENCES permsync.base,
    fid     bigint GENERATED BY DEFAULT AS IDENTITY PRIMARY KEY
);
COMMENT ON TABLE permsync.objeto_restricciones IS 'Fixed filters: they bind every profile but the super ones, and grant nothing.';
COMMENT ON COLUMN permsync.objeto_restricciones.fobjeto IS 'Table, or a pattern.';
COMMENT ON COLUMN permsync.objeto_restricciones.faccion IS 'Action that is restricted.';
COMMENT ON COLUMN permsync.objeto_restricciones.ffiltro IS 'Row filter.';
COMMENT ON COLUMN permsync.objeto_restricciones.fbase IS 'Datastore. Null means wherever the object exists.';
COMMENT ON COLUMN permsync.objeto_restricciones.fid IS 'Row id.';

CREATE TABLE permsync.setting (
    name  text PRIMARY KEY,
    value text NOT NULL,
    CONSTRAINT public_is_named_all_or_keep CHECK (name <> 'public' OR value IN ('named', 'all', 'keep')),
    CONSTRAINT datastores_is_one_or_all CHECK (name <> 'datastores' OR value IN ('one', 'all')),
    CONSTRAINT notify_is_on_or_off CHECK (name <> 'notify' OR value IN ('on', 'off')),
    CONSTRAINT retention_is_a_number_of_days_or_forever CHECK (name <> 'retention' OR value ~ '^([1-9][0-9]{0,4}|forever)$')
);
COMMENT ON TABLE permsync.setting IS 'What permsync config sets.';
COMMENT ON COLUMN permsync.setting.name IS 'Name of the setting.';
COMMENT ON COLUMN permsync.setting.value IS 'Its value.';
INSERT INTO permsync.setting VALUES
    ('public', 'named'), ('datastores', 'one'), ('gateway', ''), ('notify', 'on'), ('retention', '400');
