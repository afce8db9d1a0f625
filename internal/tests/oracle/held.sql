-- What the caller holds on the application's objects, by PostgreSQL's own account: the object's id,
-- the privilege, the columns if it has any, and whether row security binds the caller.
WITH entered AS MATERIALIZED (
    SELECT oid, '"' || replace(nspname, '"', '""') || '".' AS prefix FROM pg_namespace
    WHERE (oid >= 16384 AND nspname <> 'permsync' OR nspname = 'public') AND has_schema_privilege(oid, 'USAGE'))
SELECT prefix || '"' || replace(relname, '"', '""') || '"', privilege,
       ARRAY(SELECT attname::text FROM pg_attribute
             WHERE privilege IN ('SELECT', 'INSERT', 'UPDATE') AND relkind <> 'S'
               AND attrelid = c.oid AND attnum > 0 AND has_column_privilege(c.oid, attnum, privilege)),
       row_security_active(c.oid)
FROM pg_class c JOIN entered ON entered.oid = relnamespace,
     unnest('{SELECT, INSERT, UPDATE, REFERENCES, DELETE, TRUNCATE, USAGE}'::text[]) privilege
WHERE c.oid >= 16384 AND relkind IN ('r', 'p', 'v', 'm', 'S') AND CASE
    WHEN relkind = 'S' THEN privilege IN ('SELECT', 'UPDATE', 'USAGE') AND has_sequence_privilege(c.oid, privilege)
    WHEN privilege IN ('DELETE', 'TRUNCATE') THEN has_table_privilege(c.oid, privilege)
    ELSE privilege <> 'USAGE' AND has_any_column_privilege(c.oid, privilege) END
UNION ALL
SELECT prefix || '"' || proname || '"(' || replace(oidvectortypes(proargtypes), ' ', '') || ')', 'EXECUTE', '{}', false
FROM pg_proc p JOIN entered ON entered.oid = pronamespace
WHERE p.oid >= 16384 AND has_function_privilege(p.oid, 'EXECUTE')
UNION ALL
SELECT prefix, 'USAGE', '{}', false FROM entered
UNION ALL
SELECT rolname, 'MEMBER', '{}', false FROM pg_roles WHERE rolname ^@ 'outside_' AND pg_has_role(oid, 'USAGE')
UNION ALL
-- The rest is of use only to notice a change: the policies that bind the caller, and the links that they can read.
SELECT concat(oid, ' ', xmin), 'POLICY', '{}', false FROM pg_policy
WHERE EXISTS (SELECT FROM unnest(polroles) r WHERE r = 0 OR pg_has_role(r, 'USAGE'))
UNION ALL
SELECT oid::text, 'LINK', '{}', false FROM pg_class WHERE oid >= 16384 AND relname ^@ 'link:' AND has_table_privilege(oid, 'SELECT')
