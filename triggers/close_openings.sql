-- Lists what goes round a rule, with the statement that closes it and the role whose rights that takes.
WITH RECURSIVE rules AS MATERIALIZED (
    SELECT id, lower(schema) AS schema, lower(name) AS name, is_pattern, lower(with_column) AS with_column, lower(guards) AS guards, privileges
    FROM jsonb_to_recordset(protections -> 'rules')
         r(id int, schema text, name text, is_pattern boolean, with_column text, guards text, privileges text[])
), known AS MATERIALIZED (
    SELECT * FROM jsonb_to_recordset(protections -> 'tables')
         t(oids text, rules int[], guarded text[], exposes int[], secured boolean, user_owned boolean)
), below(relation, source) AS (
    -- A relation shows the rows of what it reads, of their children, and of the parents of all those.
    SELECT r, r FROM unnest(reachable) r
    UNION
    SELECT b.relation, unnest(ARRAY(
        SELECT inhrelid FROM pg_inherits WHERE inhparent = b.source
        UNION ALL
        SELECT unnest(ARRAY(SELECT refobjid FROM pg_depend
                            WHERE classid = w.tableoid AND objid = w.oid AND refclassid = 'pg_class'::regclass))
        FROM pg_rewrite w WHERE w.ev_class = b.source))
    FROM below b
), sources(relation, source) AS (
    SELECT * FROM below
    UNION
    SELECT s.relation, unnest(ARRAY(SELECT inhparent FROM pg_inherits WHERE inhrelid = s.source)) FROM sources s
), relations AS MATERIALIZED (
    -- Each of those as it is now, beside what the worker last knew of it.
    SELECT c.oid AS relation, c.relowner AS owner, c.relrowsecurity AS row_security, c.relforcerowsecurity AS forced,
           lower(n.name COLLATE "default") AS schema, lower(c.relname::text COLLATE "default") AS name,
           NOT c.relispartition AND n.name <> 'permsync' AND NOT EXISTS (
               SELECT FROM pg_depend WHERE classid = c.tableoid AND objid = c.oid AND deptype = 'e'
               UNION ALL
               SELECT FROM pg_depend WHERE classid = 'pg_namespace'::regclass AND objid = c.relnamespace AND deptype = 'e') AS patterns_apply,
           c.relkind IN ('r', 'f') AND NOT c.relhassubclass AND NOT EXISTS (SELECT FROM pg_inherits WHERE inhrelid = c.oid OFFSET 0) AS stands_alone,
           EXISTS (SELECT FROM pg_options_to_table(c.reloptions)
                   WHERE CASE option_name WHEN 'security_invoker' THEN option_value::boolean END) AS invoker,
           coalesce(k.rules, '{}') AS rules, coalesce(k.guarded, '{}') AS guarded, coalesce(k.exposes, '{}') AS exposes,
           k.secured IS TRUE AS secured, k.user_owned IS TRUE AS user_owned
    FROM pg_class c
    CROSS JOIN LATERAL (SELECT nspname::text FROM pg_namespace WHERE oid = c.relnamespace OFFSET 0) n(name)
    LEFT JOIN known k ON strpos(k.oids, ' ' || c.oid::text || ' ') > 0
    WHERE c.oid = ANY (ARRAY(SELECT DISTINCT source FROM sources WHERE source >= 16384)) AND c.relkind IN ('r', 'p', 'f', 'v', 'm')
), named AS MATERIALIZED (
    -- The rules that name each now. An invoker view has no rows of its own, so only guards count there.
    SELECT t.relation, r.id, r.privileges, g.column_name,
           CASE WHEN r.guards IS NULL THEN r.id <> ALL (t.rules)
                ELSE r.id::text || ' ' || g.column_name::text <> ALL (t.guarded) OR g.column_name = ANY (renamed_columns) END AS is_new
    FROM relations t
    JOIN rules r ON t.name LIKE r.name AND t.schema LIKE r.schema AND (t.patterns_apply OR NOT r.is_pattern)
    CROSS JOIN LATERAL (
        SELECT NULL::name WHERE r.guards IS NULL AND NOT t.invoker
        UNION ALL
        SELECT attname FROM pg_attribute
        WHERE r.guards IS NOT NULL AND attrelid = t.relation AND attnum > 0 AND NOT attisdropped
          AND lower(attname::text COLLATE "default") LIKE r.guards
    ) g(column_name)
    WHERE r.with_column IS NULL OR EXISTS (
        SELECT FROM pg_attribute
        WHERE attrelid = t.relation AND attnum > 0 AND NOT attisdropped AND lower(attname::text COLLATE "default") LIKE r.with_column)
), shown AS MATERIALIZED (
    -- The rules whose rows each relation shows: its own, and those of its sources.
    SELECT s.relation, s.source, bound.id, s.source <> s.relation AND bound.id <> ALL (t.exposes) AS is_new
    FROM sources s
    JOIN relations t ON t.relation = s.relation AND (s.source = s.relation OR NOT t.invoker)
    JOIN (
        SELECT relation, id FROM named
        UNION SELECT relation, unnest(rules) FROM relations
        -- A partition or child that has left its parent still holds the parent's rows.
        UNION SELECT relation, unnest(exposes) FROM relations WHERE stands_alone
    ) bound ON bound.relation = s.source
), policy_roles(policy, role, is_user) AS (
    -- The roles that a new or changed policy reaches. An external user is an outside role that holds one of permsync's.
    SELECT oid, unnest(polroles), false FROM pg_policy WHERE oid = ANY (policies) AND polpermissive
    UNION
    SELECT p.policy, m.member, EXISTS (
        SELECT FROM pg_auth_members held
        WHERE held.member = m.member AND NOT held.admin_option AND shobj_description(held.roleid, 'pg_authid') LIKE 'permsync(%): home of %')
    FROM policy_roles p JOIN pg_auth_members m ON m.roleid = p.role
    WHERE coalesce(shobj_description(p.role, 'pg_authid'), '') NOT LIKE 'permsync(%'
), leaks(relation, column_name, privileges, only_new_grants, cause) AS (
    SELECT relation, column_name, privileges, false,
           CASE WHEN column_name IS NULL THEN 'a filter, column list or exclusion now names it'
                ELSE format('a guard now names its column %I', column_name) END
    FROM named WHERE is_new
    UNION ALL
    SELECT relation, NULL, NULL, false, format('it now shows rows of %s, which is protected', min(source)::regclass)
    FROM shown WHERE is_new GROUP BY relation
    UNION ALL
    SELECT relation, NULL, NULL, false, 'it has a filter, and its row security is off' FROM relations WHERE secured AND NOT row_security
    UNION ALL
    SELECT t.relation, NULL,
           CASE p.polcmd WHEN 'r' THEN '{SELECT}' WHEN 'a' THEN '{INSERT}' WHEN 'w' THEN '{UPDATE}' WHEN 'd' THEN '{DELETE}' END::text[],
           false, format('the policy %I would let users round its filter', p.polname)
    FROM pg_policy p JOIN relations t ON t.relation = p.polrelid AND t.secured
    WHERE p.oid = ANY (ARRAY(
        SELECT policy FROM policy_roles WHERE role = 0 OR is_user OR shobj_description(role, 'pg_authid') LIKE 'permsync(%'))
    UNION ALL
    SELECT DISTINCT relation, NULL::name, NULL::text[], true, 'it is protected, so only the worker grants it to PUBLIC or to permsync''s roles'
    FROM shown WHERE granting
), revokes AS (
    SELECT r.relation, r.cause, a.column_name, a.privilege, a.grantor, a.grantee
    FROM leaks r, LATERAL (/* grants */) a
    WHERE r.relation = ANY (reachable)
      AND (r.column_name IS NULL OR a.column_name IS NULL OR a.column_name = r.column_name)
      AND (r.privileges IS NULL OR a.privilege = ANY (r.privileges))
      AND NOT (r.only_new_grants AND concat_ws(' ', a.relation, a.column_name, a.grantee, a.privilege) IN (SELECT unnest(held_before)))
      -- A user who owns the table is dealt with below: without its owner's privileges, foreign keys to it would fail.
      AND a.grantee <> (SELECT relowner FROM pg_class WHERE oid = r.relation)
), relies_on_public AS (
    -- The worker would never give outside logins back what PUBLIC loses, so here row security goes on again instead.
    SELECT relation, owner FROM relations
    WHERE secured AND NOT row_security AND NOT granting AND relation IN (SELECT relation FROM revokes WHERE grantee = 0)
)
SELECT relation::regclass::text AS object, min(cause) AS cause, grantor AS needs_role,
       format('REVOKE %s%s ON TABLE %s FROM %s CASCADE', privilege, ' (' || quote_ident(column_name) || ')', relation::regclass,
              string_agg(DISTINCT CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END, ', ')) AS statement
FROM revokes WHERE relation NOT IN (SELECT relation FROM relies_on_public)
GROUP BY relation, column_name, privilege, grantor
UNION ALL
SELECT relation::regclass::text, 'it has a filter, so its row security is on again', owner,
       format('ALTER TABLE %s ENABLE ROW LEVEL SECURITY', relation::regclass)
FROM relies_on_public
UNION ALL
-- Filters bind a table's owner only when forced. Guards never do.
SELECT relation::regclass::text, format('its new owner, %s, is a role of permsync''s', owner::regrole), owner,
       CASE WHEN secured AND NOT forced THEN format('ALTER TABLE %s FORCE ROW LEVEL SECURITY', relation::regclass) END
FROM relations
WHERE relation = ANY (touched) AND rules <> '{}' AND NOT user_owned AND NOT (secured AND forced AND guarded = '{}')
  AND shobj_description(owner, 'pg_authid') LIKE 'permsync(%'
UNION ALL
-- Patterns skip routines that run as their owner. A promoted one belongs to a role of permsync's.
SELECT p.oid::regprocedure::text, 'it now runs with its owner''s rights', g.grantor,
       format('REVOKE EXECUTE ON ROUTINE %s FROM %s CASCADE', p.oid::regprocedure, string_agg(g.grantee::regrole::text, ', '))
FROM pg_proc p, aclexplode(nullif(p.proacl, '{}')) g
WHERE p.oid = ANY (routines) AND p.prosecdef AND strpos(protections ->> 'definers', ' ' || p.oid::text || ' ') = 0
  AND shobj_description(g.grantee, 'pg_authid') LIKE 'permsync(%'
  AND coalesce(shobj_description(p.proowner, 'pg_authid'), '') NOT LIKE 'permsync(%'
GROUP BY p.oid, g.grantor
