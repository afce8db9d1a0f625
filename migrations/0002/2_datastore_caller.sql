-- Who the caller is. Policies, link views, can, describe and the history all ask permsync.caller().

-- The role setting is checked by the server against membership, and it holds inside definer functions.
-- The body is plain SQL so that the planner inlines it.
--
-- If a login has a default role (ALTER ROLE ... SET role), its parallel workers report the role setting
-- as none, whatever the connection has switched to. That is what caller_without_role is for.
CREATE FUNCTION permsync.caller_without_role(asker name) RETURNS name
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    -- A process with a TCP client is no parallel worker.
    IF inet_client_port() IS NOT NULL OR NOT EXISTS (
        SELECT FROM pg_db_role_setting s, unnest(s.setconfig) setting
        WHERE s.setrole IN (0, to_regrole(quote_ident(session_user))) AND starts_with(setting, 'role=')
          AND s.setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database())))
    THEN
        RETURN session_user;
    END IF;
    -- The asker is a current_user. That is still right in a worker, unless it is a definer function's owner.
    -- It counts only if the login could switch to it, so naming someone else gains nothing.
    RETURN CASE WHEN pg_has_role(session_user, asker,
        CASE WHEN current_setting('server_version_num')::integer < 160000 THEN 'MEMBER' ELSE 'SET' END) THEN asker END;
END $$;
COMMENT ON FUNCTION permsync.caller_without_role IS 'The inside of caller, for definer functions and parallel workers.';

CREATE OR REPLACE FUNCTION permsync.caller() RETURNS name
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE WHEN current_setting('role') <> 'none' THEN current_setting('role')::name
            WHEN current_user = session_user THEN session_user
            ELSE permsync.caller_without_role(current_user) END;
COMMENT ON FUNCTION permsync.caller IS 'The role that logged in, or the one that the connection switched to.';

-- These two are for the definer function under a link view, which passes on the current_user from outside it.
CREATE FUNCTION permsync.caller(asker name) RETURNS name
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE WHEN current_setting('role') <> 'none' THEN permsync.caller()
            WHEN asker = session_user THEN session_user
            ELSE permsync.caller_without_role(asker) END;
COMMENT ON FUNCTION permsync.caller(name) IS 'As caller(), inside a definer function that was told the current_user of its caller.';

CREATE FUNCTION permsync.caller_value(asker name, name text, type text) RETURNS text
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN (SELECT v.value FROM permsync.user_value v WHERE v.login = permsync.caller($1) AND v.name = $2 AND v.type = $3);
END $$;
COMMENT ON FUNCTION permsync.caller_value(name, text, text) IS 'One of the values of caller(asker).';

-- It runs under the user's search_path, since setting one costs time, so it names everything in full.
CREATE FUNCTION permsync.caller_login(profile_prefix text, helper_prefix text) RETURNS text
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    who pg_catalog.text := permsync.caller()::pg_catalog.text;
BEGIN
    IF who OPERATOR(pg_catalog.=) session_user THEN
        RETURN who;
    END IF;
    RETURN CASE WHEN NOT (pg_catalog.starts_with(who, $1) OR pg_catalog.starts_with(who, $2)) THEN who END;
END $$;
COMMENT ON FUNCTION permsync.caller_login IS 'The caller''s code; NULL for a visitor or a profile''s role. Policies call it.';

CREATE OR REPLACE VIEW permsync.my_value WITH (security_barrier) AS
SELECT name, type, value
FROM permsync.user_value
WHERE login = permsync.caller();

-- The worker stores each user's key and attributes under the empty name. The main datastore has the
-- table usuario, so a later file replaces this view there.
CREATE VIEW permsync.my_user WITH (security_barrier) AS
SELECT login::text COLLATE "default" AS login, value::jsonb ->> 'key' AS key, coalesce(value::jsonb -> 'attributes', '{}') AS attributes
FROM permsync.user_value
WHERE login = permsync.caller() AND name = '';
COMMENT ON VIEW permsync.my_user IS 'The caller''s code, key and attributes; no row unless the caller is an enabled user.';

CREATE FUNCTION permsync.me(name text DEFAULT 'login') RETURNS text
LANGUAGE sql STABLE STRICT PARALLEL SAFE
RETURN (SELECT CASE me.name WHEN 'login' THEN u.login WHEN 'key' THEN u.key ELSE u.attributes ->> me.name END FROM permsync.my_user u);
COMMENT ON FUNCTION permsync.me IS 'The caller''s login, key or one attribute, as $user in a filter; NULL if there is none.';

GRANT SELECT ON permsync.my_user TO PUBLIC;
GRANT EXECUTE ON FUNCTION permsync.caller_without_role, permsync.caller(name), permsync.caller_value(name, text, text),
    permsync.caller_login, permsync.me TO PUBLIC;
