-- set_password says what became of the password, and takes the server's scram_iterations.

-- ALTER ROLE hashes once with the verifier's count, so a huge one would stall the worker. Any user
-- can SET scram_iterations, so a count that large is believed only if the DBA chose it.
CREATE FUNCTION permsync.accepts_iterations(iterations bigint) RETURNS boolean
LANGUAGE sql STABLE
RETURN iterations BETWEEN 1000 AND 999999 OR EXISTS (
    SELECT FROM pg_catalog.pg_settings
    WHERE name = 'scram_iterations' AND setting = iterations::text
      AND (iterations < 1000 OR source NOT IN ('user', 'database user', 'client', 'session')
           OR pg_catalog.pg_has_role(session_user, current_user, 'USAGE')));
COMMENT ON FUNCTION permsync.accepts_iterations IS 'Whether set_password takes a verifier with this iteration count.';
REVOKE ALL ON FUNCTION permsync.accepts_iterations FROM PUBLIC;

-- A password that is not in force at commit raises a notice or a warning, never an error: the
-- verifier must stay queued, and an error would put the caller's statement in the server's log.
CREATE OR REPLACE FUNCTION permsync.store_password() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    digit constant text := '[A-Za-z0-9+/]';
    attempt record;
BEGIN
    IF NOT EXISTS (SELECT FROM permsync.usuario WHERE fcodigo = NEW.login AND NOT fexterno) THEN
        RAISE insufficient_privilege USING MESSAGE = format(
            'the password of %L is not permsync''s to set: it is an external user or no user at all', NEW.login);
    END IF;
    -- PostgreSQL would take anything else for a password in clear text.
    IF NEW.verifier IS NULL OR NEW.verifier !~ format(
        '^SCRAM-SHA-256\$[1-9][0-9]{0,9}:(%1$s{4}){1,32}(%1$s{2}==|%1$s{3}=)?\$%1$s{43}=:%1$s{43}=$', digit)
    THEN
        RAISE invalid_parameter_value USING MESSAGE = 'set_password takes a SCRAM-SHA-256 verifier, never the password itself';
    END IF;
    IF NOT permsync.accepts_iterations(substring(NEW.verifier FROM '\$([0-9]+):')::bigint) THEN
        RAISE invalid_parameter_value USING MESSAGE =
            'set_password takes a SCRAM-SHA-256 verifier with 1,000 to 999,999 iterations, or with the server''s scram_iterations';
    END IF;

    -- The row comes first: its lock keeps the worker from delivering an older verifier after this one.
    INSERT INTO permsync.password VALUES (NEW.login, NEW.verifier, '{}')
    ON CONFLICT (login) DO UPDATE SET verifier = excluded.verifier, delivered = '{}';
    SELECT * INTO attempt FROM permsync.try_password(NEW.login, NEW.verifier);

    IF attempt.outcome = 'set' AND NOT EXISTS (SELECT FROM permsync.base WHERE fcodigo <> 'main') THEN
        DELETE FROM permsync.password WHERE login = NEW.login;
    ELSE
        PERFORM permsync.announce(recheck => false);
        IF attempt.outcome = 'set' THEN
            RAISE NOTICE 'the password of % is set on this server; any other server gets it with the next pass', NEW.login
                USING ERRCODE = 'PSP01';
        ELSIF attempt.outcome = 'refused' THEN
            RAISE WARNING 'the password of % is not set, because the server refused it: %', NEW.login, attempt.reason
                USING ERRCODE = 'PSP04';
        ELSIF attempt.outcome = 'locked' THEN
            RAISE WARNING 'the password of % is only queued, and the old one still logs in, because another transaction is changing the role', NEW.login
                USING ERRCODE = 'PSP03';
        ELSIF EXISTS (SELECT FROM pg_roles WHERE rolname::text = NEW.login) THEN
            RAISE WARNING 'the password of % is only queued, because the role of that name is not permsync''s', NEW.login
                USING ERRCODE = 'PSP03';
        ELSE
            RAISE NOTICE 'the password of % will be set by the pass that creates the role', NEW.login USING ERRCODE = 'PSP02';
        END IF;
    END IF;
    INSERT INTO permsync.history (table_name, operation, new_row)
    VALUES ('usuario', 'PASSWORD', jsonb_build_object('fcodigo', NEW.login));
    RETURN NULL;
END $$;
