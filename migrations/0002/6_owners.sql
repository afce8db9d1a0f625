-- What the owner of an application's table can do for itself: see its problems, and isolate a copy of the database.

ALTER TABLE permsync.problem ADD owners name[] NOT NULL DEFAULT '{}';
COMMENT ON COLUMN permsync.problem.owners IS 'The owners of the objects that it concerns, who may see it.';

CREATE OR REPLACE VIEW permsync.problems WITH (security_barrier) AS
SELECT since, datastore, table_name, subject, message, fix, delayed, login
FROM permsync.problem
WHERE permsync.reads_whole(coalesce(nullif(table_name, ''), 'usuario'))
   OR EXISTS (SELECT FROM pg_roles r WHERE r.rolname = ANY (owners) AND pg_has_role(r.oid, 'USAGE'));
COMMENT ON VIEW permsync.problems IS 'Open problems with the caller''s own objects, and with the permission tables that the caller may read whole.';

-- Takes away all that ties this database to the roles of its present prefix. Row security stays on, and
-- outside roles keep their policies.
CREATE PROCEDURE permsync.shut_out_roles()
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    roles oid[] := ARRAY(
        SELECT d.objoid FROM pg_shdescription d, permsync.installation i
        WHERE d.classoid = 'pg_authid'::regclass AND starts_with(d.description, format('permsync(%s): ', i.prefix)));
    statement text;
BEGIN
    FOR statement IN
        -- A REVOKE on a table covers its columns.
        SELECT format('REVOKE ALL ON %s FROM %s CASCADE', object, string_agg(DISTINCT a.grantee::regrole::text, ', ')) FROM (
            SELECT 'TABLE ' || oid::regclass, relowner, relacl FROM pg_class
            UNION ALL SELECT 'TABLE ' || c.oid::regclass, relowner, attacl FROM pg_attribute JOIN pg_class c ON c.oid = attrelid WHERE NOT attisdropped
            UNION ALL SELECT 'ROUTINE ' || oid::regprocedure, proowner, proacl FROM pg_proc
            UNION ALL SELECT 'SCHEMA ' || oid::regnamespace, nspowner, nspacl FROM pg_namespace
            UNION ALL SELECT 'DATABASE ' || quote_ident(datname), datdba, datacl FROM pg_database WHERE datname = current_database()
        ) acls(object, owner, acl), aclexplode(nullif(acl, '{}')) a
        WHERE a.grantee <> owner AND a.grantee IN (SELECT unnest(roles))
        GROUP BY object
        UNION ALL
        SELECT format('DROP POLICY %I ON %s', polname, polrelid::regclass) FROM pg_policy WHERE polname LIKE 'permsync:%' AND polroles && roles
        UNION ALL
        -- A promoted function goes back to how it was.
        SELECT format('ALTER FUNCTION %s SECURITY INVOKER %s; ALTER FUNCTION %1$s OWNER TO %3$I', p.oid::regprocedure, coalesce((
                   SELECT 'SET search_path = ' || string_agg(quote_literal(permsync.fold_name(part[1])), ', ')
                   FROM regexp_matches(was.search_path, '("(?:[^"]|"")*"|[^", ]+)', 'g') part), 'RESET search_path'), was.owner)
        FROM pg_proc p JOIN permsync.promoted_routine was ON was.role = pg_get_userbyid(p.proowner)
        WHERE p.proowner = ANY (roles)
    LOOP
        EXECUTE statement;
    END LOOP;
    DELETE FROM permsync.promoted_routine;
    COMMENT ON VIEW permsync.protections IS NULL;
END $$;

CREATE FUNCTION permsync.isolate_copy() RETURNS boolean
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    -- The comment on one role names the database that the roles belong to.
    IF NOT EXISTS (
        SELECT FROM pg_shdescription s, pg_database d, permsync.installation i
        WHERE s.classoid = 'pg_authid'::regclass AND s.description = format('permsync(%s): home of %s', i.prefix, d.datname)
          AND d.datname <> current_database())
    THEN
        RETURN false;
    END IF;
    IF NOT pg_has_role(permsync.caller(), (SELECT datdba FROM pg_database WHERE datname = current_database()), 'USAGE') THEN
        RAISE insufficient_privilege USING MESSAGE = format('must be owner of database %I to isolate it', current_database());
    END IF;
    CALL permsync.shut_out_roles();
    RETURN true;
END $$;
COMMENT ON FUNCTION permsync.isolate_copy IS 'In a copy of the database, takes away all that the original''s roles hold. Elsewhere it does nothing and returns false.';

REVOKE ALL ON PROCEDURE permsync.shut_out_roles FROM PUBLIC;
GRANT EXECUTE ON FUNCTION permsync.isolate_copy TO PUBLIC;
