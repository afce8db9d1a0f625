-- A filter for the new row, rules that bind super profiles, and reserved user codes.

ALTER TABLE permsync.usuarioperfil_objetos
    ADD COLUMN ffiltro_nuevo jsonb CONSTRAINT exclusion_has_no_new_row_filter CHECK (NOT fexcluir OR ffiltro_nuevo IS NULL);
COMMENT ON COLUMN permsync.usuarioperfil_objetos.ffiltro_nuevo IS 'Filter on the row that INSERT or UPDATE writes. Null means ffiltro.';
COMMENT ON COLUMN permsync.usuarioperfil_objetos.fobjeto IS
    'Object: schema.name, schema.routine(types), a schema with its dot, or a pattern such as ventas.* or * WITH tenant_id.';

ALTER TABLE permsync.objeto_columnas ADD COLUMN fsuper boolean NOT NULL DEFAULT false;
COMMENT ON COLUMN permsync.objeto_columnas.fsuper IS 'The guard binds super profiles too.';
COMMENT ON COLUMN permsync.objeto_columnas.fcolumna IS 'Column, or a pattern such as *_token.';

ALTER TABLE permsync.objeto_restricciones
    ADD COLUMN ffiltro_nuevo jsonb,
    ADD COLUMN fsuper boolean NOT NULL DEFAULT false,
    ALTER COLUMN ffiltro DROP NOT NULL,
    ADD CONSTRAINT fixed_filter_has_ffiltro_or_ffiltro_nuevo CHECK (ffiltro IS NOT NULL OR ffiltro_nuevo IS NOT NULL);
COMMENT ON TABLE permsync.objeto_restricciones IS 'Fixed filters: they bind every profile, super ones only with fsuper, and grant nothing.';
COMMENT ON COLUMN permsync.objeto_restricciones.ffiltro_nuevo IS 'Filter on the row that INSERT or UPDATE writes. Null means ffiltro.';
COMMENT ON COLUMN permsync.objeto_restricciones.fsuper IS 'The filter binds super profiles too.';

COMMENT ON COLUMN permsync.usuarioperfil.fsuper IS
    'Super: every action on every application object, past the filters and guards that do not have fsuper.';

-- A pool that runs SET ROLE with a user's code would make a user called ps_admin that profile.
CREATE FUNCTION permsync.refuse_reserved_code() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    reserved text[] := (SELECT ARRAY['pg_', prefix, regexp_replace(prefix, '_$', '') || ':'] FROM permsync.installation);
    code text;
BEGIN
    IF TG_OP = 'INSERT' THEN
        SELECT fcodigo INTO code FROM inserted WHERE fcodigo IN ('public', 'none') OR fcodigo ^@ ANY (reserved) LIMIT 1;
    ELSIF NEW.fcodigo IN ('public', 'none') OR NEW.fcodigo ^@ ANY (reserved) THEN
        code := NEW.fcodigo;
    END IF;
    IF code IS NOT NULL THEN
        RAISE check_violation USING MESSAGE = format(
            'user code %L is reserved: choose one that is not public or none, and does not start with %s',
            code, array_to_string(reserved, ' or '));
    END IF;
    RETURN NULL;
END $$;
REVOKE ALL ON FUNCTION permsync.refuse_reserved_code FROM PUBLIC;

-- AFTER, so that INSERT ... ON CONFLICT can still update a row that is older than this check.
CREATE TRIGGER refuse_reserved_code AFTER INSERT ON permsync.usuario
    REFERENCING NEW TABLE AS inserted EXECUTE FUNCTION permsync.refuse_reserved_code();
CREATE TRIGGER refuse_reserved_new_code AFTER UPDATE OF fcodigo ON permsync.usuario
    FOR EACH ROW WHEN (NEW.fcodigo <> OLD.fcodigo) EXECUTE FUNCTION permsync.refuse_reserved_code();
