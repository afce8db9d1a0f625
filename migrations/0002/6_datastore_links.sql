-- A view keeps the table under it from being dropped or retyped. So a link view reads its table through
-- a function, which finds the table by name when it runs. The view permsync."link:X" has the function
-- permsync."from:X".

-- The function belongs to the table's owner, because an owner can attach code to a table. It returns one
-- NULL when it cannot answer: a filter then matches no row, negated or not. Its argument is the
-- current_user outside it, without which a parallel worker cannot always tell who the caller is.
CREATE FUNCTION permsync.link_function_body(link regclass, source regclass, columns name[]) RETURNS text
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp SET DateStyle = ISO SET IntervalStyle = postgres SET extra_float_digits = 3
SET standard_conforming_strings = on
RETURN (SELECT format($body$
#variable_conflict use_column
DECLARE
    -- This runs in every query of a user's, so the usual case does with one small query on the catalogs.
    may_read boolean := has_table_privilege(permsync.caller($1), to_regclass(%1$L), 'SELECT');
    source oid := to_regclass(%3$L);
BEGIN
    -- A promoted function may read the view for a caller who may not.
    IF may_read IS NOT TRUE THEN
        may_read := EXISTS (SELECT FROM pg_roles WHERE rolname LIKE %2$L AND has_table_privilege(oid, to_regclass(%1$L), 'SELECT'));
    END IF;
    -- The table must be as the rule found it.
    IF may_read AND (
        SELECT count(*) FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid
        WHERE c.oid = source AND c.relkind IN ('r', 'p', 'm') AND pg_get_userbyid(c.relowner) = current_user
          AND NOT c.relforcerowsecurity AND a.attname = ANY (%4$L::name[])) = %5$s
    THEN
        RETURN QUERY %6$s
    ELSE
        RETURN NEXT NULL;
    END IF;
END$body$, link, regexp_replace(i.prefix, '_$', '') || ':run:%', source, columns, cardinality(columns), (
        -- The view's query, with the function's argument added to each call of caller_value that is outside quotes.
        -- Without COLLATE, the value would take the collation "C" of a name, and could not use the table's index.
        SELECT string_agg(CASE WHEN piece[1] ~ '^[''"]' THEN piece[1]
                               ELSE replace(piece[1], '.caller_value(', '.caller_value($1 COLLATE "default", ') END, '' ORDER BY n)
        FROM regexp_matches(pg_get_viewdef(link), '''[^'']*''|"[^"]*"|[^''"]+', 'g') WITH ORDINALITY AS pieces(piece, n)))
    FROM permsync.installation i);

-- The worker has just made the view read its table directly. It stays so if the table is itself a view or
-- a foreign table, whose rows can depend on who reads them, or if its owner cannot have the function.
CREATE PROCEDURE permsync.loosen_link(link regclass)
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    reader text := (SELECT format('permsync.%I', 'from:' || substr(relname, 6)) FROM pg_class WHERE oid = link);
    definition oid := (SELECT oid FROM pg_rewrite WHERE ev_class = link AND ev_type = '1');
    source record;
    result record;
BEGIN
    SELECT c.oid::regclass AS relation, c.relowner::regrole AS owner, array_agg(a.attname ORDER BY a.attname) AS columns INTO source
    FROM pg_depend d JOIN pg_class c ON c.oid = d.refobjid JOIN pg_attribute a ON (a.attrelid, a.attnum) = (c.oid, d.refobjsubid)
    WHERE d.classid = 'pg_rewrite'::regclass AND d.objid = definition AND d.refclassid = 'pg_class'::regclass
      AND c.relkind IN ('r', 'p', 'm') AND c.relnamespace <> 'permsync'::regnamespace AND NOT c.relforcerowsecurity
    GROUP BY c.oid, c.relowner;
    IF NOT FOUND OR EXISTS (
        SELECT FROM pg_depend d, pg_identify_object(d.refclassid, d.refobjid, 0) used
        WHERE d.classid = 'pg_rewrite'::regclass AND d.objid = definition AND NOT has_schema_privilege(source.owner, to_regnamespace(used.schema), 'USAGE'))
    THEN
        RETURN;
    END IF;
    -- A view's column must keep its type and its collation.
    SELECT format_type(atttypid, atttypmod) AS type, ' COLLATE ' || nullif(attcollation, 0)::regcollation AS collation INTO result
    FROM pg_attribute WHERE attrelid = link AND attnum = 1;

    EXECUTE format('CREATE FUNCTION %s(name) RETURNS SETOF %s LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER ROWS 10
                    SET search_path = pg_catalog, pg_temp SET standard_conforming_strings = on AS %L',
        reader, result.type, permsync.link_function_body(link, source.relation, source.columns));
    EXECUTE format('GRANT EXECUTE ON FUNCTION %s TO PUBLIC', reader);
    IF has_schema_privilege(source.owner, 'permsync', 'CREATE') THEN
        EXECUTE format('ALTER FUNCTION %s OWNER TO %s', reader, source.owner);
    ELSE
        EXECUTE format('GRANT CREATE ON SCHEMA permsync TO %2$s; ALTER FUNCTION %1$s OWNER TO %2$s; REVOKE CREATE ON SCHEMA permsync FROM %2$s',
            reader, source.owner);
    END IF;
    EXECUTE format('CREATE OR REPLACE VIEW %s WITH (security_barrier) AS SELECT value::%s%s AS value FROM %s(current_user) value',
        link, result.type, result.collation, reader);
EXCEPTION WHEN insufficient_privilege THEN
    RETURN;
END $$;

CREATE OR REPLACE PROCEDURE permsync.seal_link(target regclass)
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    unused regprocedure;
BEGIN
    SELECT p.oid INTO unused FROM pg_class v JOIN pg_proc p ON p.proname = ('from:' || substr(v.relname, 6))::name AND p.pronamespace = v.relnamespace
    WHERE v.oid = target AND NOT EXISTS (SELECT FROM pg_depend WHERE refclassid = p.tableoid AND refobjid = p.oid);
    IF FOUND THEN
        EXECUTE format('DROP FUNCTION %s', unused);
    END IF;
    CALL permsync.loosen_link(target);
    EXECUTE format('COMMENT ON VIEW %s IS %L', target, (SELECT seal FROM permsync.link_seal WHERE relation = target));
END $$;

-- The checksum covers the function too. It differs from the first version's, so a pass remakes the views of that time.
CREATE OR REPLACE VIEW permsync.link_seal AS
SELECT c.oid AS relation,
       permsync.fingerprint('pg_rewrite', r.oid, concat(c.reloptions, r.ev_action, '/', (
           SELECT concat(p.prosrc, p.prosecdef, p.proconfig, p.provolatile, p.proparallel, p.proowner)
           FROM pg_proc p WHERE p.proname = ('from:' || substr(c.relname, 6))::name AND p.pronamespace = c.relnamespace AND p.pronargs = 1))) AS seal
FROM pg_class c JOIN pg_rewrite r ON r.ev_class = c.oid AND r.ev_type = '1';

REVOKE ALL ON ROUTINE permsync.link_function_body, permsync.loosen_link FROM PUBLIC;
