-- What a constraint cannot say. The functions are definers so that they see the rows that a writer's
-- own filters hide. The planner checks all of it again, because triggers can be switched off.

CREATE FUNCTION permsync.profile_code(spelled text) RETURNS text
LANGUAGE sql STABLE
RETURN coalesce((SELECT fcodigo FROM permsync.usuarioperfil WHERE lower(fcodigo) = lower(spelled)), spelled);

CREATE FUNCTION permsync.datastore_code(spelled text) RETURNS text
LANGUAGE sql STABLE
RETURN coalesce((SELECT fcodigo FROM permsync.base WHERE lower(fcodigo) = lower(spelled)), spelled);

-- Codes are unique ignoring case, so a reference may be written in any case.
CREATE FUNCTION permsync.respell_codes() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF TG_TABLE_NAME = 'usuarioperfil_incluye' THEN
        NEW.fincluido := permsync.profile_code(NEW.fincluido);
    ELSIF NEW.fbase <> 'main' THEN
        NEW.fbase := permsync.datastore_code(NEW.fbase);
    END IF;
    IF TG_TABLE_NAME NOT IN ('usuario', 'objeto_restricciones') THEN
        NEW.fperfil := permsync.profile_code(NEW.fperfil);
    END IF;
    IF TG_TABLE_NAME = 'usuario_perfiles' THEN
        NEW.fusuario := coalesce((SELECT fcodigo FROM permsync.usuario WHERE lower(fcodigo) = lower(NEW.fusuario)), NEW.fusuario);
    END IF;
    RETURN NEW;
END $$;
CREATE TRIGGER respell_codes BEFORE INSERT OR UPDATE ON permsync.usuario FOR EACH ROW EXECUTE FUNCTION permsync.respell_codes();
CREATE TRIGGER respell_codes BEFORE INSERT OR UPDATE ON permsync.usuario_perfiles FOR EACH ROW EXECUTE FUNCTION permsync.respell_codes();
CREATE TRIGGER respell_codes BEFORE INSERT OR UPDATE ON permsync.usuarioperfil_incluye FOR EACH ROW EXECUTE FUNCTION permsync.respell_codes();
CREATE TRIGGER respell_codes BEFORE INSERT OR UPDATE ON permsync.usuarioperfil_objetos FOR EACH ROW EXECUTE FUNCTION permsync.respell_codes();
CREATE TRIGGER respell_codes BEFORE INSERT OR UPDATE ON permsync.objeto_columnas FOR EACH ROW EXECUTE FUNCTION permsync.respell_codes();
CREATE TRIGGER respell_codes BEFORE INSERT OR UPDATE ON permsync.objeto_restricciones FOR EACH ROW EXECUTE FUNCTION permsync.respell_codes();

CREATE FUNCTION permsync.check_profile() RETURNS trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF TG_OP = 'UPDATE' AND NEW.fcodigo IS DISTINCT FROM OLD.fcodigo THEN
        RAISE check_violation USING MESSAGE = format('fcodigo of profile %s cannot be updated; insert a new profile', OLD.fcodigo);
    ELSIF TG_OP = 'UPDATE' AND NEW.fidnum IS DISTINCT FROM OLD.fidnum THEN
        RAISE check_violation USING MESSAGE = format('fidnum of profile %s cannot be updated', OLD.fcodigo);
    END IF;
    NEW.ftipo := upper(NEW.ftipo COLLATE "C");
    RETURN NEW;
END $$;
CREATE TRIGGER check_profile BEFORE INSERT OR UPDATE ON permsync.usuarioperfil FOR EACH ROW EXECUTE FUNCTION permsync.check_profile();

CREATE FUNCTION permsync.check_inclusions() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    types constant text[] := '{GUEST,OPERATOR,SUPERVISOR,DIRECTOR}';
    changed text := coalesce(to_jsonb(NEW) ->> 'fperfil', to_jsonb(NEW) ->> 'fcodigo');
    above text[];
    below text[];
    bad record;
BEGIN
    -- Two transactions could each add half of a cycle, so they take turns.
    PERFORM FROM permsync.installation FOR NO KEY UPDATE;

    WITH RECURSIVE down(code) AS (
        SELECT fincluido FROM permsync.usuarioperfil_incluye WHERE fperfil = changed
        UNION SELECT i.fincluido FROM permsync.usuarioperfil_incluye i JOIN down ON i.fperfil = down.code)
    SELECT array_agg(code) INTO below FROM down;
    IF changed = ANY (below) THEN
        RAISE check_violation USING MESSAGE = format('profile %s would include itself: inclusions cannot form a cycle', changed);
    END IF;

    WITH RECURSIVE up(code) AS (
        SELECT changed
        UNION SELECT i.fperfil::text FROM permsync.usuarioperfil_incluye i JOIN up ON i.fincluido = up.code)
    SELECT array_agg(code) INTO above FROM up;
    SELECT a.fcodigo AS includer, a.ftipo AS low, b.fcodigo AS included, b.ftipo AS high INTO bad
    FROM permsync.usuarioperfil a, permsync.usuarioperfil b
    WHERE a.fcodigo = ANY (above) AND b.fcodigo = ANY (below || changed)
      AND array_position(types, a.ftipo) < array_position(types, b.ftipo);
    IF FOUND THEN
        RAISE check_violation USING MESSAGE = format('profile %s of type %s cannot include %s of the higher type %s',
            bad.includer, bad.low, bad.included, bad.high);
    END IF;
    RETURN NULL;
END $$;
CREATE TRIGGER check_inclusions AFTER INSERT OR UPDATE ON permsync.usuarioperfil_incluye
    FOR EACH ROW EXECUTE FUNCTION permsync.check_inclusions();
CREATE TRIGGER check_inclusions AFTER UPDATE ON permsync.usuarioperfil
    FOR EACH ROW WHEN (OLD.ftipo IS DISTINCT FROM NEW.ftipo) EXECUTE FUNCTION permsync.check_inclusions();

-- The trigger's arguments are the built-in actions that its table accepts.
CREATE FUNCTION permsync.check_action_name() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF upper(NEW.faccion COLLATE "C") <> ALL (TG_ARGV) THEN
        PERFORM FROM permsync.accion WHERE lower(fcodigo) = lower(NEW.faccion) FOR KEY SHARE;
        IF NOT FOUND THEN
            RAISE check_violation USING MESSAGE = format('action %L is not valid in %s: use %s or a row of permsync.accion',
                NEW.faccion, TG_TABLE_NAME, array_to_string(TG_ARGV, ', '));
        END IF;
    END IF;
    RETURN NEW;
END $$;
CREATE TRIGGER check_action_name BEFORE INSERT OR UPDATE OF faccion ON permsync.usuarioperfil_objetos
    FOR EACH ROW EXECUTE FUNCTION permsync.check_action_name(
        'SELECT', 'INSERT', 'UPDATE', 'DELETE', 'EXECUTE', 'MENU', 'DESCRIBE', 'ALL', 'TRUNCATE', 'REFERENCES', 'USAGE', 'PROMOTE');
CREATE TRIGGER check_action_name BEFORE INSERT OR UPDATE OF faccion ON permsync.objeto_columnas
    FOR EACH ROW EXECUTE FUNCTION permsync.check_action_name('SELECT', 'INSERT', 'UPDATE', 'REFERENCES', 'MENU', 'DESCRIBE', 'ALL');
CREATE TRIGGER check_action_name BEFORE INSERT OR UPDATE OF faccion ON permsync.objeto_restricciones
    FOR EACH ROW EXECUTE FUNCTION permsync.check_action_name('SELECT', 'INSERT', 'UPDATE', 'DELETE', 'ALL');

CREATE FUNCTION permsync.check_action_privileges() RETURNS trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF array_ndims(NEW.fprivilegios) > 1 OR EXISTS (
        SELECT FROM unnest(NEW.fprivilegios) p
        WHERE p IS NULL OR upper(p COLLATE "C") NOT IN ('SELECT', 'INSERT', 'UPDATE', 'DELETE', 'EXECUTE'))
    THEN
        RAISE check_violation USING MESSAGE = format(
            'action %s cannot bring %s: fprivilegios takes SELECT, INSERT, UPDATE, DELETE and EXECUTE', NEW.fcodigo, NEW.fprivilegios);
    END IF;
    RETURN NEW;
END $$;
CREATE TRIGGER check_action_privileges BEFORE INSERT OR UPDATE ON permsync.accion
    FOR EACH ROW EXECUTE FUNCTION permsync.check_action_privileges();

CREATE FUNCTION permsync.keep_used_action() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF lower(NEW.fcodigo) IS DISTINCT FROM lower(OLD.fcodigo) AND lower(OLD.fcodigo) IN (
        SELECT lower(faccion) FROM permsync.usuarioperfil_objetos
        UNION ALL SELECT lower(faccion) FROM permsync.objeto_columnas
        UNION ALL SELECT lower(faccion) FROM permsync.objeto_restricciones)
    THEN
        RAISE foreign_key_violation USING MESSAGE = format(
            'action %s is in use: first delete the permissions, guards and restrictions that name it', OLD.fcodigo);
    END IF;
    RETURN NULL;
END $$;
CREATE TRIGGER keep_used_action AFTER UPDATE OR DELETE ON permsync.accion FOR EACH ROW EXECUTE FUNCTION permsync.keep_used_action();

CREATE FUNCTION permsync.keep_main() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF TG_OP = 'TRUNCATE' THEN
        INSERT INTO permsync.base (fcodigo) VALUES ('main');
    ELSIF NOT EXISTS (SELECT FROM permsync.base WHERE fcodigo = 'main') THEN
        RAISE check_violation USING MESSAGE = 'datastore main is this database and cannot be deleted or renamed';
    END IF;
    RETURN NULL;
END $$;
CREATE TRIGGER keep_main AFTER UPDATE OR DELETE OR TRUNCATE ON permsync.base EXECUTE FUNCTION permsync.keep_main();

REVOKE ALL ON FUNCTION permsync.profile_code, permsync.datastore_code, permsync.respell_codes, permsync.check_profile,
    permsync.check_inclusions, permsync.check_action_name, permsync.check_action_privileges,
    permsync.keep_used_action, permsync.keep_main FROM PUBLIC;
