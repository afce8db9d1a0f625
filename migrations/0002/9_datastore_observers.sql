-- An observer is a login that is not the worker and may read the nine tables whole. It can ask every
-- question, and for that it reads the worker's own tables through the views named observed_*.

-- Once one profile has a filter on a table, row security is active for every profile. So this also
-- accepts a policy that passes every row. It goes by the stored tree, since pg_get_expr would lock the table.
CREATE FUNCTION permsync.sees_whole(relation oid) RETURNS boolean
LANGUAGE sql STABLE
RETURN has_table_privilege(relation, 'SELECT') AND (NOT row_security_active(relation) OR (
    SELECT coalesce(bool_or(p.polpermissive AND every_row) AND bool_and(p.polpermissive OR every_row), false)
    FROM pg_policy p,
         LATERAL (SELECT coalesce(p.polqual::text ~ '^{CONST :consttype 16 .*[[][ 0]* 1 [ 0]*]}$', false)) e(every_row)
    WHERE p.polrelid = relation AND p.polcmd IN ('r', '*')
      AND EXISTS (SELECT FROM unnest(p.polroles) r WHERE CASE r WHEN 0 THEN true ELSE pg_has_role(r, 'USAGE') END)));
COMMENT ON FUNCTION permsync.sees_whole IS 'Whether the current role may read every column and every row of a table.';

-- It raises an error where it could return false, so that nobody takes a refusal for an empty table.
-- Another datastore does not have the nine tables and cannot tell who reads them. There, anyone may
-- see the worker's notes on objects, and nobody its notes on people.
CREATE FUNCTION permsync.may_observe(relation regclass, about_people boolean) RETURNS boolean
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    needed text;
BEGIN
    IF to_regclass('permsync.usuario') IS NULL THEN
        RETURN NOT about_people;
    END IF;
    FOREACH needed IN ARRAY ARRAY['base', 'accion', 'usuarioperfil', 'usuario', 'usuario_perfiles', 'usuarioperfil_incluye',
                                  'usuarioperfil_objetos', 'objeto_columnas', 'objeto_restricciones'] LOOP
        IF NOT permsync.sees_whole(('permsync.' || needed)::regclass) THEN
            RAISE insufficient_privilege USING MESSAGE = format(
                'permission denied: role %s may not read every row and column of permsync.%s', current_user, needed);
        END IF;
    END LOOP;
    -- The history can be granted, and a filter or guard that the model puts on it must hold here too.
    IF (row_security_active(relation) OR has_any_column_privilege(relation, 'SELECT')) AND NOT permsync.sees_whole(relation) THEN
        RAISE insufficient_privilege USING MESSAGE = format(
            'permission denied: role %s may not read every row and column of %s', current_user, relation);
    END IF;
    RETURN true;
END $$;
COMMENT ON FUNCTION permsync.may_observe IS 'The test in each of the observed_* views.';

-- A later migration calls this again for a table that gains a column.
CREATE PROCEDURE permsync.let_observe(about_people boolean, VARIADIC relations name[])
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    secrets constant name[] := '{verifier,token}';
    r record;
BEGIN
    FOR r IN
        SELECT c.oid::regclass AS source, format('permsync.%I', 'observed_' || c.relname) AS view,
               string_agg(quote_ident(a.attname), ', ' ORDER BY a.attnum) AS columns
        FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
        WHERE c.relnamespace = 'permsync'::regnamespace AND c.relname = ANY (relations) AND a.attname <> ALL (secrets)
        GROUP BY c.oid, c.relname
    LOOP
        EXECUTE format('CREATE OR REPLACE VIEW %s WITH (security_barrier) AS SELECT %s FROM %s WHERE (SELECT permsync.may_observe(%L, %L))',
            r.view, r.columns, r.source, r.source, about_people);
        EXECUTE format('COMMENT ON VIEW %s IS %L', r.view, format('%s, for those who may read the nine tables whole.', r.source));
        EXECUTE format('GRANT SELECT ON %s TO PUBLIC', r.view);
    END LOOP;
END $$;

CALL permsync.let_observe(false, 'installation', 'schema_migrations', 'policy_seal', 'link_seal', 'known_action', 'answer',
    'secured_table', 'watched_table', 'closed_public', 'promoted_routine');
CALL permsync.let_observe(true, 'user_value', 'eviction');

REVOKE ALL ON PROCEDURE permsync.let_observe FROM PUBLIC;
-- A function in a view runs as the reader, and the views of checksums call fingerprint.
GRANT EXECUTE ON FUNCTION permsync.sees_whole, permsync.may_observe, permsync.fingerprint TO PUBLIC;
