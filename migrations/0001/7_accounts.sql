-- What users do to accounts: set_password and use_datastore.

CREATE TABLE permsync.password (
    login     text PRIMARY KEY REFERENCES permsync.usuario ON DELETE CASCADE ON UPDATE CASCADE,
    verifier  text NOT NULL,
    delivered text[] NOT NULL
);
COMMENT ON TABLE permsync.password IS 'Verifiers for roles that do not exist yet or live in other clusters.';
COMMENT ON COLUMN permsync.password.login IS 'The user.';
COMMENT ON COLUMN permsync.password.verifier IS 'A SCRAM-SHA-256 verifier.';
COMMENT ON COLUMN permsync.password.delivered IS 'The datastores whose cluster has it.';

-- Authority is checked as the caller and the password set as the worker. Two triggers on one view do
-- that with no definer function that a user could call directly; they fire in name order.
CREATE VIEW permsync.password_change AS SELECT NULL::text AS login, NULL::text AS verifier WHERE false;
COMMENT ON VIEW permsync.password_change IS 'The inside of set_password.';

CREATE FUNCTION permsync.authorize_password() RETURNS trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF NEW.login = permsync.caller()::text THEN
        RETURN NEW;
    END IF;
    IF has_any_column_privilege('permsync.usuario', 'UPDATE') AND has_column_privilege('permsync.usuario', 'fcodigo', 'SELECT') THEN
        -- Locking a row applies the caller's UPDATE policies to it.
        PERFORM FROM permsync.usuario WHERE fcodigo = NEW.login FOR KEY SHARE;
        IF FOUND THEN
            RETURN NEW;
        END IF;
    END IF;
    RAISE insufficient_privilege USING MESSAGE = format(
        'permission denied to set the password of %L: permsync.usuario has no such row that you may update', NEW.login);
END $$;

CREATE FUNCTION permsync.store_password() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    digit constant text := '[A-Za-z0-9+/]';
BEGIN
    IF NOT EXISTS (SELECT FROM permsync.usuario WHERE fcodigo = NEW.login AND NOT fexterno) THEN
        RAISE insufficient_privilege USING MESSAGE = format(
            'the password of %L is not permsync''s to set: it is an external user or no user at all', NEW.login);
    END IF;
    -- PostgreSQL would take anything else for a password in clear text.
    IF NEW.verifier IS NULL OR NEW.verifier !~ format(
        '^SCRAM-SHA-256\$[1-9][0-9]{3,5}:(%1$s{4}){1,32}(%1$s{2}==|%1$s{3}=)?\$%1$s{43}=:%1$s{43}=$', digit)
    THEN
        RAISE invalid_parameter_value USING MESSAGE = 'set_password takes a SCRAM-SHA-256 verifier, never the password itself';
    END IF;

    -- The row comes first: its lock keeps the worker from delivering an older verifier after this one.
    INSERT INTO permsync.password VALUES (NEW.login, NEW.verifier, '{}')
    ON CONFLICT (login) DO UPDATE SET verifier = excluded.verifier, delivered = '{}';
    IF octet_length(NEW.login) <= 63 AND permsync.apply_password(NEW.login::name, NEW.verifier)
        AND NOT EXISTS (SELECT FROM permsync.base WHERE fcodigo <> 'main')
    THEN
        DELETE FROM permsync.password WHERE login = NEW.login;
    ELSE
        PERFORM permsync.announce(recheck => false);
    END IF;
    INSERT INTO permsync.history (table_name, operation, new_row)
    VALUES ('usuario', 'PASSWORD', jsonb_build_object('fcodigo', NEW.login));
    RETURN NULL;
END $$;

CREATE TRIGGER authorize INSTEAD OF INSERT ON permsync.password_change FOR EACH ROW EXECUTE FUNCTION permsync.authorize_password();
CREATE TRIGGER store INSTEAD OF INSERT ON permsync.password_change FOR EACH ROW EXECUTE FUNCTION permsync.store_password();

CREATE FUNCTION permsync.set_password("user" text, verifier text) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    INSERT INTO permsync.password_change VALUES ("user", set_password.verifier);
END $$;
COMMENT ON FUNCTION permsync.set_password IS 'Sets the caller''s password, or that of a user whose row the caller may update.';

CREATE FUNCTION permsync.use_datastore(code text) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    UPDATE permsync.usuario u SET fbase = a.fbase
    FROM permsync.usuario_perfiles a
    WHERE u.fcodigo = permsync.caller()::text COLLATE "default" AND u.fhabilitado
      AND a.fusuario = u.fcodigo AND lower(a.fbase) = lower(code)
      AND tstzrange(a.fdesde, a.fhasta) @> now();
    IF NOT FOUND THEN
        RAISE insufficient_privilege USING MESSAGE = format('datastore %L is not assigned to %s', code, permsync.caller());
    END IF;
END $$;
COMMENT ON FUNCTION permsync.use_datastore IS 'Moves the caller to one of the datastores assigned to them.';

REVOKE ALL ON FUNCTION permsync.authorize_password, permsync.store_password FROM PUBLIC;
GRANT EXECUTE ON FUNCTION permsync.set_password, permsync.use_datastore TO PUBLIC;
GRANT INSERT ON permsync.password_change TO PUBLIC;
