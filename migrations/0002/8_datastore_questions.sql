-- can and describe answer for the action MEMBER.

-- The name is matched as a permission's is: exactly, and then ignoring case unless it is quoted.
CREATE FUNCTION permsync.is_member(who name, spelled text) RETURNS boolean
LANGUAGE sql STABLE
RETURN (
    SELECT pg_has_role(who, r.oid, 'USAGE')
    FROM btrim(spelled) written, LATERAL (SELECT CASE WHEN written LIKE '"%"' THEN permsync.fold_name(written) ELSE written END) n(named), pg_roles r
    WHERE r.rolname::text COLLATE "default" = named OR written = named AND lower(r.rolname::text COLLATE "default") = lower(named)
    ORDER BY r.rolname::text COLLATE "default" = named DESC LIMIT 1);
COMMENT ON FUNCTION permsync.is_member IS 'Whether someone has the privileges of a role; NULL if there is no such role.';

CREATE FUNCTION permsync.handed_out_to(who name) RETURNS SETOF text
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    WITH held AS MATERIALIZED (
        SELECT oid, rolname, coalesce(shobj_description(oid, 'pg_authid'), '') AS marker FROM pg_roles WHERE pg_has_role(who, oid, 'USAGE'))
    SELECT DISTINCT quote_ident(outside.rolname) COLLATE "default"
    FROM held profile JOIN pg_auth_members m ON m.member = profile.oid JOIN held outside ON outside.oid = m.roleid
    WHERE profile.marker LIKE 'permsync(%): profile of %' AND outside.marker NOT LIKE 'permsync(%'
$$;
COMMENT ON FUNCTION permsync.handed_out_to IS 'The outside roles that come with someone''s profiles.';

REVOKE ALL ON FUNCTION permsync.is_member, permsync.handed_out_to FROM PUBLIC;

CREATE OR REPLACE FUNCTION permsync.can(action text, object text, "column" text DEFAULT NULL) RETURNS boolean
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
            RETURN coalesce(upper(btrim(action) COLLATE "C") = 'MEMBER' AND "column" IS NULL AND permsync.is_member(who, object), false);
        END IF;
    END IF;

    IF asked = 'USAGE' AND "column" IS NULL AND object ~ '\.\s*$' THEN
        RETURN coalesce(has_schema_privilege(who, permsync.find_schema(object), 'USAGE'), false);
    END IF;

    FOR o IN SELECT * FROM permsync.find_object(object) LOOP
        exists_here := true;
        IF "column" IS NOT NULL THEN
            SELECT coalesce(min(attname::text) FILTER (WHERE attname = "column"),
                            CASE WHEN count(*) = 1 THEN min(attname::text) END) INTO col
            FROM pg_attribute
            WHERE attrelid = o.id AND (attnum > 0 OR asked = 'SELECT') AND NOT attisdropped AND o.kind NOT IN ('F', 'S')
              AND lower(attname::text COLLATE "default") = lower("column");
            CONTINUE WHEN col IS NULL;
        END IF;
        IF native THEN
            CONTINUE WHEN NOT has_schema_privilege(who, o.schema_id, 'USAGE');
            CONTINUE WHEN NOT permsync.has_privilege(who, asked, o.id, o.kind, col);
        ELSE
            IF permsync.is_super(who) AND o.schema_name !~ '^(pg_|(permsync|information_schema)$)' THEN
                CONTINUE WHEN permsync.stops_super(who, asked, o.schema_name, o.object_name, col);
            ELSE
                CONTINUE WHEN NOT permsync.answers(who, asked, o.schema_name, o.object_name, col);
            END IF;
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

CREATE OR REPLACE FUNCTION permsync.describe() RETURNS jsonb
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
                    e.menu AND CASE WHEN e.super THEN NOT permsync.stops_super(me.who, 'MENU', e.schema, e.name, a.attname)
                        ELSE permsync.answers(me.who, 'MENU', e.schema, e.name, a.attname) END AS menu,
                    e.describe AND CASE WHEN e.super THEN NOT permsync.stops_super(me.who, 'DESCRIBE', e.schema, e.name, a.attname)
                        ELSE permsync.answers(me.who, 'DESCRIBE', e.schema, e.name, a.attname) END AS describe) c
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
        SELECT coalesce(jsonb_agg(to_jsonb(a) ORDER BY a.action COLLATE "C", a.object COLLATE "C"), '[]')
        FROM (
            SELECT k.code, coalesce(h.spelled, '*'), nullif(k.type, ''), nullif(k.description, '')
            FROM permsync.known_action k LEFT JOIN held h ON h.action = k.code
            WHERE h.action IS NOT NULL OR me.super
            UNION ALL
            SELECT 'MEMBER', r, NULL, NULL FROM permsync.handed_out_to(me.who) r) a(action, object, type, description)))
FROM me
$$;
