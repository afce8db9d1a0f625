-- The code that commands on a relation set off, and the schemas of its indexes' operator classes.
-- The commands are ACL letters; a materialized view's functions run only when it is refreshed.
SELECT tgrelid, 'pg_proc', tgfoid, 'trigger',
       concat(CASE WHEN tgtype & 4 > 0 THEN 'a' END, CASE WHEN tgtype & 16 > 0 THEN 'w' END,
              CASE WHEN tgtype & 8 > 0 THEN 'd' END, CASE WHEN tgtype & 32 > 0 THEN 'D' END)
FROM pg_trigger
WHERE tgfoid >= 16384 AND tgenabled IN ('O', 'A') AND true /* only tgrelid */
UNION
SELECT r.ev_class, 'pg_proc', d.refobjid, 'rule', CASE r.ev_type WHEN '2' THEN 'w' WHEN '3' THEN 'a' WHEN '4' THEN 'd' ELSE '' END
FROM pg_rewrite r JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = r.oid
WHERE r.oid >= 16384 AND d.refclassid = 'pg_proc'::regclass AND true /* only r.ev_class */
UNION
SELECT i.indrelid, 'pg_namespace', c.opcnamespace, 'index', 'rwd'
FROM pg_index i JOIN pg_opclass c ON c.oid = ANY (i.indclass)
WHERE c.oid >= 16384 AND true /* only i.indrelid */
ORDER BY 1, 2, 3, 4, 5
