-- PostgreSQL's own relations (OIDs below 16384) matter only once they are granted to an ordinary role.
-- Most tables share their ACL with others, and spelling one out is slow.
WITH acls AS MATERIALIZED (
    SELECT relacl, array_to_string(relacl, ' ') AS spelled FROM (SELECT DISTINCT relacl FROM pg_class WHERE true /* only oid */) d
)
SELECT 'pg_class', c.oid,
       CASE c.relkind WHEN 'v' THEN 'view' WHEN 'm' THEN 'materialized view' WHEN 'S' THEN 'sequence'
                      WHEN 'f' THEN 'foreign table' ELSE 'table' END,
       n.nspname, c.relname, pg_get_userbyid(c.relowner), pg_has_role(current_user, c.relowner, 'USAGE'),
       coalesce(a.spelled, array_to_string(coalesce(c.relacl, acldefault(CASE c.relkind WHEN 'S' THEN 's' ELSE 'r' END::"char", c.relowner)), ' ')),
       c.oid IN (SELECT objid FROM pg_depend WHERE classid = 'pg_class'::regclass AND refclassid = 'pg_extension'::regclass AND deptype = 'e'),
       c.relispartition, c.relrowsecurity, c.relforcerowsecurity,
       c.reloptions IS NOT NULL AND EXISTS (
           SELECT FROM pg_options_to_table(c.reloptions)
           WHERE CASE option_name WHEN 'security_invoker' THEN option_value::boolean END),
       c.reltuples
FROM pg_class c
JOIN pg_namespace n ON n.oid = c.relnamespace
LEFT JOIN acls a ON a.relacl = c.relacl
WHERE c.relkind IN ('r', 'p', 'f', 'v', 'm', 'S') AND c.relpersistence <> 't' AND true /* only c.oid */
  AND (c.oid >= 16384 OR c.oid = ANY (ARRAY(
      SELECT objid FROM pg_shdepend
      WHERE dbid = (SELECT oid FROM pg_database WHERE datname = current_database())
        AND classid = 'pg_class'::regclass AND objid < 16384)))
