-- Setting a role's password, with the reason when the server refuses.

-- It reports a failure by its result, because an error would carry the verifier into the server's log.
-- The outcome is set, missing (permsync has no such role), locked or refused.
CREATE FUNCTION permsync.try_password(login text, verifier text, OUT outcome text, OUT reason text)
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET lock_timeout = '200ms' AS $$
BEGIN
    outcome := 'missing';
    reason := '';
    PERFORM FROM pg_roles r, permsync.installation i
    WHERE r.rolname = login::name AND r.rolname::text = login
      AND shobj_description(r.oid, 'pg_authid') = format('permsync(%s): user', i.prefix);
    IF FOUND THEN
        EXECUTE format('ALTER ROLE %I PASSWORD %L', login, verifier);
        outcome := 'set';
    END IF;
EXCEPTION WHEN OTHERS THEN
    outcome := CASE WHEN SQLSTATE IN ('55P03', '40P01') OR SQLERRM = 'tuple concurrently updated' THEN 'locked' ELSE 'refused' END;
    reason := replace(SQLERRM, verifier, '...');
END $$;
COMMENT ON FUNCTION permsync.try_password IS 'Sets the password of one of permsync''s users, or says why not.';
REVOKE ALL ON FUNCTION permsync.try_password FROM PUBLIC;

CREATE OR REPLACE FUNCTION permsync.apply_password(login name, verifier text) RETURNS boolean
LANGUAGE sql
RETURN (permsync.try_password(login::text, verifier)).outcome = 'set';
