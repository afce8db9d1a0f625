-- Finds what the command changed, and then every relation whose rows that can affect.
SELECT coalesce(array_agg(objid) FILTER (WHERE classid = 'pg_class'::regclass), '{}'),
       coalesce(array_agg((SELECT attname FROM pg_attribute WHERE attrelid = objid AND attnum = objsubid)) FILTER (WHERE objsubid > 0), '{}'),
       coalesce(array_agg(objid) FILTER (WHERE classid = 'pg_policy'::regclass), '{}'),
       coalesce(array_agg(objid) FILTER (WHERE classid = 'pg_proc'::regclass), '{}'),
       -- Whoever granted something can revoke it, so that is never left for the other copy.
       coalesce(bool_or(command_tag = 'GRANT' AND object_type = 'TABLE' AND NOT for_others), false)
INTO touched, renamed_columns, policies, routines, granting
FROM pg_event_trigger_ddl_commands()
WHERE command_tag ~ '^(CREATE|ALTER|GRANT|SELECT|IMPORT)' AND command_tag <> 'CREATE INDEX'
  AND schema_name IS DISTINCT FROM 'pg_temp' AND NOT in_extension;

IF granting THEN
    -- PostgreSQL does not say what a GRANT was on, so this takes the ACLs that the transaction has written.
    touched := touched || ARRAY(
        SELECT oid FROM pg_class WHERE age(xmin) <= 0 AND relacl IS NOT NULL
        UNION SELECT attrelid FROM pg_attribute WHERE age(xmin) <= 0 AND attacl IS NOT NULL);
END IF;
IF TG_TAG IN ('ALTER SCHEMA', 'ALTER TYPE', 'CREATE RULE', 'CREATE POLICY', 'ALTER POLICY') THEN
    touched := touched || ARRAY(
        SELECT t.relation FROM pg_event_trigger_ddl_commands() c, LATERAL (
            SELECT oid FROM pg_class WHERE c.classid = 'pg_namespace'::regclass AND relnamespace = c.objid
            UNION ALL
            SELECT typed.oid FROM pg_class composite JOIN pg_class typed ON typed.reloftype = composite.reltype
            WHERE c.classid = 'pg_class'::regclass AND composite.oid = c.objid
            UNION ALL SELECT ev_class FROM pg_rewrite WHERE c.classid = 'pg_rewrite'::regclass AND oid = c.objid
            UNION ALL SELECT polrelid FROM pg_policy WHERE c.classid = 'pg_policy'::regclass AND oid = c.objid
        ) t(relation));
END IF;

reachable := '{}';
IF touched <> '{}' THEN
    WITH RECURSIVE descendants(relation) AS (
        SELECT unnest(touched)
        UNION
        SELECT unnest(ARRAY(SELECT inhrelid FROM pg_inherits WHERE inhparent = d.relation)) FROM descendants d
    ), affected(relation) AS (
        SELECT relation FROM descendants
        UNION
        SELECT unnest(ARRAY(
            SELECT inhparent FROM pg_inherits WHERE inhrelid = a.relation
            UNION ALL
            SELECT (SELECT ev_class FROM pg_rewrite WHERE oid = objid) FROM pg_depend
            WHERE refclassid = 'pg_class'::regclass AND refobjid = a.relation AND classid = 'pg_rewrite'::regclass))
        FROM affected a
    )
    SELECT coalesce(array_agg(r.relation), '{}') INTO reachable
    FROM affected r
    WHERE r.relation >= 16384 AND (
        -- The views in permsync's own schema show users their own rows of protected tables.
        SELECT c.relkind IN ('r', 'p', 'f', 'v', 'm') AND c.relpersistence <> 't'
               AND (c.relkind <> 'v' OR c.relnamespace::regnamespace::text <> 'permsync')
        FROM pg_class c WHERE c.oid = r.relation
    ) AND (SELECT true FROM (/* grants */) a LIMIT 1);
END IF;
