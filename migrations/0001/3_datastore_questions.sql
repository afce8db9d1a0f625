-- can and describe. They ask PostgreSQL about real privileges and permsync.answer about the rest.

CREATE FUNCTION permsync.fold_name(spelled text) RETURNS text
LANGUAGE sql IMMUTABLE
RETURN CASE WHEN spelled LIKE '"%' THEN replace(substr(spelled, 2, length(spelled) - 2), '""', '"')
            ELSE lower(spelled COLLATE "C") END COLLATE "default";

-- Resolves a name as a permission row does: SQL quoting, public by default, then ignoring case.
CREATE FUNCTION permsync.find_object(spelled text)
RETURNS TABLE (id oid, kind "char", schema_id oid, schema_name text, object_name text)
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    part constant text := '("(?:[^"]|"")+"|[^\s".()*]+)';
    parts text[] := regexp_match(spelled, '^\s*(?:' || part || '\s*\.\s*)?' || part || '\s*(?:\((.*)\))?\s*$');
    in_schema text := coalesce(permsync.fold_name(parts[1]), 'public');
    named text := permsync.fold_name(parts[2]);
    schemas oid[];
BEGIN
    -- The exact name comes first and apart, because it alone can use the catalogs' indexes.
    RETURN QUERY
    SELECT c.oid, c.relkind, n.oid, in_schema, named
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE n.nspname = in_schema AND c.relname = named AND parts[3] IS NULL AND c.relkind IN ('r', 'p', 'f', 'v', 'm', 'S')
    UNION ALL
    SELECT p.oid, 'F', n.oid, in_schema, named
    FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace
    WHERE n.nspname = in_schema AND p.proname = named AND (parts[3] IS NULL OR permsync.takes(p.oid, parts[3]));
    IF FOUND THEN
        RETURN;
    END IF;
    schemas := ARRAY(
        SELECT n.oid FROM pg_namespace n
        WHERE n.nspname = in_schema OR parts[1] NOT LIKE '"%' AND lower(n.nspname::text COLLATE "default") = lower(in_schema));
    RETURN QUERY
    WITH objects AS MATERIALIZED (
        SELECT c.oid, c.relkind AS kind, c.relnamespace AS schema, c.relname::text COLLATE "default" AS name
        FROM pg_class c WHERE c.relnamespace = ANY (schemas) AND parts[3] IS NULL AND c.relkind IN ('r', 'p', 'f', 'v', 'm', 'S')
        UNION ALL
        SELECT p.oid, 'F', p.pronamespace, p.proname::text COLLATE "default" FROM pg_proc p WHERE p.pronamespace = ANY (schemas)
    ), found AS (
        SELECT * FROM objects o WHERE o.name = named OR parts[2] NOT LIKE '"%' AND lower(o.name) = lower(named)
    )
    SELECT f.oid, f.kind, f.schema, n.nspname::text COLLATE "default", f.name
    FROM found f JOIN pg_namespace n ON n.oid = f.schema
    WHERE (SELECT count(DISTINCT (schema, name)) FROM found) = 1
      AND (parts[3] IS NULL OR permsync.takes(f.oid, parts[3]));
END $$;

-- Compares type names as text, because looking one up needs USAGE on its schema.
CREATE FUNCTION permsync.takes(routine oid, arguments text) RETURNS boolean
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    declared oid[] := ARRAY(SELECT unnest(proargtypes) FROM pg_proc WHERE oid = routine);
    given text[] := ARRAY(
        SELECT btrim(m[1]) FROM regexp_matches(arguments, '((?:"[^"]*"|\([^)]*\)|[^,"(])+)', 'g') m
        WHERE btrim(m[1]) <> '');
    shown text;
BEGIN
    IF cardinality(declared) <> cardinality(given) THEN
        RETURN false;
    END IF;
    FOR i IN 1 .. cardinality(declared) LOOP
        shown := format_type(declared[i], NULL);
        CONTINUE WHEN shown IN (given[i], lower(given[i]), 'public.' || given[i], 'public.' || lower(given[i]));
        IF to_regtype(given[i]) IS DISTINCT FROM declared[i] THEN
            RETURN false;
        END IF;
    END LOOP;
    RETURN true;
EXCEPTION WHEN syntax_error_or_access_rule_violation OR invalid_schema_name OR feature_not_supported OR data_exception THEN
    RETURN false;
END $$;

CREATE FUNCTION permsync.holds_any(who name, roles text[]) RETURNS boolean
LANGUAGE sql STABLE
RETURN EXISTS (SELECT FROM unnest(roles) r WHERE pg_has_role(who, to_regrole(quote_ident(r)), 'USAGE'));

CREATE FUNCTION permsync.is_super(who name) RETURNS boolean
LANGUAGE sql STABLE
RETURN permsync.holds_any(who, (SELECT roles FROM permsync.answer WHERE (schema_name, object_name, action) = ('', '', '*')));

-- A column's own row wins over the row of its table.
CREATE FUNCTION permsync.answers(who name, asked text, in_schema text, named text, col text) RETURNS boolean
LANGUAGE sql STABLE
RETURN permsync.holds_any(who, (
    SELECT roles FROM permsync.answer
    WHERE (schema_name, object_name, action) = (in_schema, named, asked) AND column_name IN ('', col)
    ORDER BY column_name DESC LIMIT 1));

CREATE FUNCTION permsync.has_privilege(who name, privilege text, id oid, kind "char", col text) RETURNS boolean
LANGUAGE sql STABLE
RETURN CASE
    WHEN kind = 'F' THEN privilege = 'EXECUTE' AND has_function_privilege(who, id, 'EXECUTE')
    WHEN kind = 'S' THEN CASE WHEN privilege IN ('SELECT', 'UPDATE', 'USAGE') THEN has_sequence_privilege(who, id, privilege) ELSE false END
    WHEN privilege IN ('DELETE', 'TRUNCATE') THEN has_table_privilege(who, id, privilege)
    WHEN privilege IN ('EXECUTE', 'USAGE') THEN false
    WHEN col IS NULL THEN has_any_column_privilege(who, id, privilege)
    ELSE has_column_privilege(who, id, col, privilege)
END;

CREATE FUNCTION permsync.can(action text, object text, "column" text DEFAULT NULL) RETURNS boolean
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    who name := permsync.caller();
    asked text := upper(btrim(action) COLLATE "C");
    native boolean := asked IN ('SELECT', 'INSERT', 'UPDATE', 'DELETE', 'EXECUTE', 'TRUNCATE', 'REFERENCES', 'USAGE');
    brings text[] := '{}';
    col text;
    o record;
    exists_here boolean := false;
BEGIN
    IF native THEN
        brings := ARRAY[asked];
    ELSIF asked IS NULL OR asked NOT IN ('MENU', 'DESCRIBE') THEN
        SELECT k.code, k.privileges INTO asked, brings
        FROM permsync.known_action k WHERE lower(k.code) = lower(btrim(action));
        IF NOT FOUND THEN
            RETURN false;
        END IF;
    END IF;

    FOR o IN SELECT * FROM permsync.find_object(object) LOOP
        exists_here := true;
        IF "column" IS NOT NULL THEN
            SELECT coalesce(min(attname::text) FILTER (WHERE attname = "column"),
                            CASE WHEN count(*) = 1 THEN min(attname::text) END) INTO col
            FROM pg_attribute
            WHERE attrelid = o.id AND attnum > 0 AND NOT attisdropped AND o.kind NOT IN ('F', 'S')
              AND lower(attname::text COLLATE "default") = lower("column");
            CONTINUE WHEN col IS NULL;
        END IF;
        IF native THEN
            CONTINUE WHEN NOT has_schema_privilege(who, o.schema_id, 'USAGE');
            CONTINUE WHEN NOT permsync.has_privilege(who, asked, o.id, o.kind, col);
        ELSIF NOT (permsync.is_super(who) AND o.schema_name !~ '^(pg_|(permsync|information_schema)$)') THEN
            CONTINUE WHEN NOT permsync.answers(who, asked, o.schema_name, o.object_name, col);
            CONTINUE WHEN col IS NOT NULL AND EXISTS (
                SELECT FROM unnest(brings) b
                WHERE b IN ('SELECT', 'INSERT', 'UPDATE') AND NOT permsync.has_privilege(who, b, o.id, o.kind, col));
        END IF;
        RETURN true;
    END LOOP;

    IF exists_here OR cardinality(brings) > 0 OR object IS NULL OR "column" IS NOT NULL THEN
        RETURN false;
    END IF;
    RETURN permsync.is_super(who) OR EXISTS (
        SELECT FROM permsync.answer a
        WHERE a.schema_name = '' AND a.action = asked AND lower(a.object_name) = lower(btrim(object))
          AND permsync.holds_any(who, a.roles));
END $$;
COMMENT ON FUNCTION permsync.can IS 'Whether the caller may do an action on an object, or on one of its columns.';

CREATE FUNCTION permsync.describe() RETURNS jsonb
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET jit = off AS $$
WITH me AS MATERIALIZED (
    SELECT who, permsync.is_super(who) AS super FROM permsync.caller() who
), objects AS MATERIALIZED (
    SELECT o.*, n.nspname::text COLLATE "default" AS schema, format('%I.%I', n.nspname, o.name) COLLATE "default" AS spelled,
           has_schema_privilege(me.who, n.oid, 'USAGE') AS usable, me.super AND n.nspname <> 'permsync' AS super
    FROM (
        SELECT tableoid, oid, relkind AS kind, relnamespace AS schema_id, relname::text COLLATE "default" AS name
        FROM pg_class WHERE relkind IN ('r', 'p', 'f', 'v', 'm')
        UNION ALL
        SELECT tableoid, oid, 'F', pronamespace, proname::text COLLATE "default" FROM pg_proc
    ) o
    JOIN pg_namespace n ON n.oid = o.schema_id AND n.nspname !~ '^(pg_|information_schema$)'
    CROSS JOIN me
    WHERE (n.nspname <> 'permsync' OR o.kind = 'r')
      AND NOT EXISTS (SELECT FROM pg_depend d WHERE d.classid = o.tableoid AND d.objid = o.oid AND d.deptype = 'e')
), held AS MATERIALIZED (
    SELECT a.action, CASE a.schema_name WHEN '' THEN a.object_name ELSE format('%I.%I', a.schema_name, a.object_name) END AS spelled
    FROM permsync.answer a, me
    WHERE a.column_name = '' AND a.action <> '*'
      AND (me.super AND a.schema_name <> 'permsync' OR permsync.holds_any(me.who, a.roles))
    UNION
    SELECT v.action, o.spelled FROM objects o, (VALUES ('MENU'), ('DESCRIBE')) v(action) WHERE o.super AND o.kind <> 'F'
), entities AS (
    SELECT o.*, p.*
    FROM objects o, me, LATERAL (SELECT
        o.usable AND has_any_column_privilege(me.who, o.oid, 'SELECT') AS "select",
        o.usable AND has_any_column_privilege(me.who, o.oid, 'INSERT') AS "insert",
        o.usable AND has_any_column_privilege(me.who, o.oid, 'UPDATE') AS "update",
        o.usable AND has_table_privilege(me.who, o.oid, 'DELETE') AS "delete",
        ('MENU', o.spelled) IN (SELECT * FROM held) AS menu,
        ('DESCRIBE', o.spelled) IN (SELECT * FROM held) AS describe) p
    WHERE o.kind <> 'F'
)
SELECT jsonb_build_object(
    'user', me.who,
    'super', me.super,
    'datastore', (SELECT datastore FROM permsync.installation),
    'entities', (
        SELECT coalesce(jsonb_agg(jsonb_build_object(
            'object', e.spelled, 'schema', e.schema, 'name', e.name,
            'kind', CASE WHEN e.kind IN ('v', 'm') THEN 'view' ELSE 'table' END,
            'select', e."select", 'insert', e."insert", 'update', e."update", 'delete', e."delete",
            'menu', e.menu, 'describe', e.describe,
            'columns', (
                SELECT coalesce(jsonb_agg(to_jsonb(c) ORDER BY a.attnum), '[]')
                FROM pg_attribute a, LATERAL (SELECT a.attgenerated <> '' OR a.attidentity = 'a') g(generated), LATERAL (SELECT
                    a.attname AS name, format_type(a.atttypid, a.atttypmod) AS type, g.generated,
                    e."select" AND has_column_privilege(me.who, e.oid, a.attnum, 'SELECT') AS "select",
                    e."insert" AND has_column_privilege(me.who, e.oid, a.attnum, 'INSERT') AND NOT g.generated AS "insert",
                    e."update" AND has_column_privilege(me.who, e.oid, a.attnum, 'UPDATE') AND NOT g.generated AS "update",
                    e.menu AND (e.super OR permsync.answers(me.who, 'MENU', e.schema, e.name, a.attname)) AS menu,
                    e.describe AND (e.super OR permsync.answers(me.who, 'DESCRIBE', e.schema, e.name, a.attname)) AS describe) c
                WHERE a.attrelid = e.oid AND a.attnum > 0 AND NOT a.attisdropped
                  AND (c."select" OR c."insert" OR c."update" OR c.describe))
        ) ORDER BY e.spelled COLLATE "C"), '[]')
        FROM entities e WHERE e."select" OR e."insert" OR e."update" OR e."delete" OR e.menu OR e.describe),
    'routines', (
        SELECT coalesce(jsonb_agg(jsonb_build_object('object', r.signature, 'execute', r.execute, 'describe', r.describe)
                                  ORDER BY r.signature COLLATE "C"), '[]')
        FROM objects o, LATERAL (SELECT o.oid::regprocedure::text AS signature,
            o.usable AND has_function_privilege(me.who, o.oid, 'EXECUTE') AS execute,
            o.super OR ('DESCRIBE', o.spelled) IN (SELECT * FROM held) AS describe) r
        WHERE o.kind = 'F' AND (r.execute OR r.describe)),
    'menu', (SELECT coalesce(jsonb_agg(spelled ORDER BY spelled COLLATE "C"), '[]') FROM held WHERE action = 'MENU'),
    'actions', (
        SELECT coalesce(jsonb_agg(jsonb_build_object(
            'action', k.code, 'object', coalesce(h.spelled, '*'), 'type', nullif(k.type, ''), 'description', nullif(k.description, '')
        ) ORDER BY k.code COLLATE "C", h.spelled COLLATE "C"), '[]')
        FROM permsync.known_action k LEFT JOIN held h ON h.action = k.code
        WHERE h.action IS NOT NULL OR me.super))
FROM me
$$;
COMMENT ON FUNCTION permsync.describe IS 'The caller''s entities, columns, routines, menu and actions, for a user interface.';

REVOKE ALL ON FUNCTION permsync.fold_name, permsync.find_object, permsync.takes, permsync.holds_any,
    permsync.is_super, permsync.answers, permsync.has_privilege FROM PUBLIC;
GRANT EXECUTE ON FUNCTION permsync.can, permsync.describe TO PUBLIC;
