-- Routines that plans call, and detach.

-- Holding the row until commit makes a new holder wait for this transaction. The worker calls it
-- from its helper roles too, so anyone may; without the token it only fails.
CREATE PROCEDURE permsync.fence(token text)
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM FROM permsync.lease l WHERE l.token = fence.token FOR KEY SHARE;
    IF NOT FOUND THEN
        RAISE 'another permsync process took over' USING ERRCODE = 'PS001';
    END IF;
END $$;

-- Hashes the stored parse tree and the present names of what it uses. Unlike pg_get_expr, this takes
-- no lock on the table and depends on no setting.
CREATE FUNCTION permsync.fingerprint(catalog regclass, object oid, definition text) RETURNS text
LANGUAGE sql STABLE
RETURN 'permsync seal ' || left(encode(sha256(convert_to(definition || coalesce((
    SELECT string_agg(i.identity, ',' ORDER BY i.identity COLLATE "C")
    FROM pg_depend d, pg_identify_object(d.refclassid, d.refobjid, d.refobjsubid) i
    WHERE d.classid = catalog AND d.objid = object), ''), 'UTF8')), 'hex'), 24);

CREATE VIEW permsync.policy_seal AS
SELECT p.oid, p.polrelid AS relation, p.polname AS name,
       permsync.fingerprint('pg_policy', p.oid, concat(p.polname, p.polqual, '/', p.polwithcheck)) AS seal
FROM pg_policy p;
COMMENT ON VIEW permsync.policy_seal IS 'The comment that each policy has for as long as nobody edits it.';

CREATE VIEW permsync.link_seal AS
SELECT c.oid AS relation,
       permsync.fingerprint('pg_rewrite', r.oid, concat(c.reloptions, r.ev_action)) AS seal
FROM pg_class c JOIN pg_rewrite r ON r.ev_class = c.oid AND r.ev_type = '1';
COMMENT ON VIEW permsync.link_seal IS 'The comment that each link view has for as long as nobody edits it.';

CREATE PROCEDURE permsync.seal_policies(target regclass, VARIADIC policies name[])
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    p record;
BEGIN
    FOR p IN SELECT name, seal FROM permsync.policy_seal WHERE relation = target AND name = ANY (policies) LOOP
        EXECUTE format('COMMENT ON POLICY %I ON %s IS %L', p.name, target, p.seal);
    END LOOP;
END $$;

CREATE PROCEDURE permsync.seal_link(target regclass)
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    EXECUTE format('COMMENT ON VIEW %s IS %L', target, (SELECT seal FROM permsync.link_seal WHERE relation = target));
END $$;

-- Waits a little for the connections to go, because their temporary tables would block DROP ROLE.
CREATE PROCEDURE permsync.evict()
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    ended integer[];
    deadline timestamptz := clock_timestamp() + interval '1 second';
BEGIN
    WITH due AS (DELETE FROM permsync.eviction RETURNING login)
    SELECT array_agg(a.pid) INTO ended
    FROM pg_stat_activity a JOIN due ON due.login = a.usename;

    PERFORM pg_terminate_backend(pid) FROM unnest(ended) pid;
    WHILE ended IS NOT NULL AND clock_timestamp() < deadline LOOP
        PERFORM pg_sleep(0.002), pg_stat_clear_snapshot();
        SELECT array_agg(pid) INTO ended FROM pg_stat_activity WHERE pid = ANY (ended);
    END LOOP;
END $$;

-- Reports failure by its result: an error would carry the verifier into the server's log.
CREATE FUNCTION permsync.apply_password(login name, verifier text) RETURNS boolean
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET lock_timeout = '200ms' AS $$
BEGIN
    PERFORM FROM pg_roles r, permsync.installation i
    WHERE r.rolname = login AND shobj_description(r.oid, 'pg_authid') = format('permsync(%s): user', i.prefix);
    IF NOT FOUND THEN
        RETURN false;
    END IF;
    EXECUTE format('ALTER ROLE %I PASSWORD %L', login, verifier);
    RETURN true;
EXCEPTION WHEN OTHERS THEN
    RETURN false;
END $$;

CREATE FUNCTION permsync.detach("table" regclass) RETURNS void
LANGUAGE plpgsql STRICT SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    family oid[];
    links oid[];
    p record;
    link regclass;
BEGIN
    IF NOT EXISTS (SELECT FROM pg_class WHERE oid = "table" AND relpersistence <> 't' AND pg_has_role(permsync.caller(), relowner, 'USAGE')) THEN
        RAISE insufficient_privilege USING MESSAGE = format('must be owner of %s to detach it', "table");
    END IF;
    -- The lock keeps the worker from putting the policies back before the caller commits. Locking a
    -- view would lock the tables under it, which may be anyone's.
    IF (SELECT relkind FROM pg_class WHERE oid = "table") IN ('r', 'p') THEN
        EXECUTE format('LOCK TABLE %s IN ACCESS EXCLUSIVE MODE', "table");
    END IF;

    WITH RECURSIVE tree(oid) AS (
        SELECT "table"::oid UNION SELECT inhrelid FROM pg_inherits JOIN tree ON inhparent = tree.oid)
    SELECT array_agg(oid) INTO family FROM tree;

    SELECT coalesce(array_agg(DISTINCT v.oid), '{}') INTO links
    FROM pg_depend d
    JOIN pg_rewrite r ON d.classid = 'pg_rewrite'::regclass AND r.oid = d.objid
    JOIN pg_class v ON v.oid = r.ev_class AND v.relnamespace = 'permsync'::regnamespace AND v.relname LIKE 'link:%'
    WHERE d.refclassid = 'pg_class'::regclass AND d.refobjid = ANY (family);

    -- Row security stays on, so managed users see no rows. Outside roles keep theirs.
    FOR p IN
        SELECT DISTINCT pol.polname, pol.polrelid::regclass AS relation
        FROM pg_policy pol JOIN pg_depend d ON d.classid = 'pg_policy'::regclass AND d.objid = pol.oid
        WHERE d.refclassid = 'pg_class'::regclass AND d.refobjid = ANY (family || links)
          AND pol.polname LIKE 'permsync:%' AND pol.polname NOT LIKE 'permsync:outside:%'
    LOOP
        EXECUTE format('DROP POLICY %I ON %s', p.polname, p.relation);
    END LOOP;
    FOREACH link IN ARRAY links LOOP
        EXECUTE format('DROP VIEW %s', link);
    END LOOP;

    IF to_regprocedure('permsync.announce(boolean)') IS NOT NULL THEN
        PERFORM permsync.announce(recheck => true);
    ELSIF current_setting('max_prepared_transactions') = '0' THEN
        PERFORM pg_notify('permsync', 'ddl');
    END IF;
END $$;
COMMENT ON FUNCTION permsync.detach IS 'Lifts permsync''s policies from a table, closed, until the transaction ends.';

REVOKE ALL ON ROUTINE permsync.fingerprint, permsync.seal_policies, permsync.seal_link,
    permsync.evict, permsync.apply_password FROM PUBLIC;
GRANT EXECUTE ON ROUTINE permsync.caller, permsync.fence, permsync.detach TO PUBLIC;
