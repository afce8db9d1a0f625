-- A relation's parents, what a view reads, and the functions and sequences that are checked against
-- the caller. For those, the last column has the ACL letters of the commands that need them.
WITH expressions(relation, classid, objid, commands, draws) AS (
    SELECT d.adrelid, d.tableoid, d.oid, CASE a.attgenerated WHEN '' THEN 'a' WHEN 's' THEN 'aw' ELSE 'rawd' END, true
    FROM pg_attrdef d JOIN pg_attribute a ON (a.attrelid, a.attnum) = (d.adrelid, d.adnum)
    WHERE true /* only d.adrelid */
    UNION ALL
    SELECT conrelid, tableoid, oid, 'aw', false FROM pg_constraint WHERE contype = 'c' AND conrelid <> 0 AND true /* only conrelid */
    UNION ALL
    SELECT indrelid, 'pg_class'::regclass, indexrelid, 'aw', false FROM pg_index
    WHERE (indexprs IS NOT NULL OR indpred IS NOT NULL) AND true /* only indrelid */
    UNION ALL
    -- PostgreSQL 14 records a generated column's dependencies on the table, as all do a partition key's.
    SELECT oid, tableoid, oid, 'aw', false FROM pg_class
    WHERE (relkind = 'p' OR oid IN (SELECT adrelid FROM pg_attrdef)) AND true /* only oid */
    UNION ALL
    SELECT tgrelid, tableoid, oid, 'awd', false FROM pg_trigger WHERE tgqual IS NOT NULL AND true /* only tgrelid */
    UNION ALL
    SELECT polrelid, tableoid, oid, replace(polcmd::text, '*', 'rawd'), false FROM pg_policy
    WHERE polname NOT LIKE 'permsync:%' AND true /* only polrelid */
    UNION ALL
    SELECT r.ev_class, r.tableoid, r.oid, 'rawd', strpos(r.ev_action::text, ':funcid ' || 'nextval(regclass)'::regprocedure::oid || ' ') > 0
    FROM pg_rewrite r JOIN pg_class v ON v.oid = r.ev_class AND v.relkind = 'v' WHERE r.oid >= 16384 AND true /* only r.ev_class */
    UNION ALL
    SELECT a.attrelid, x.classid, x.objid, x.commands, x.draws
    FROM (
        WITH RECURSIVE domains(type, domain) AS (
            SELECT unnest(ARRAY[oid, typarray]), oid FROM pg_type WHERE typtype = 'd' AND oid >= 16384
            UNION
            SELECT d.type, t.typbasetype FROM domains d JOIN pg_type t ON t.oid = d.domain AND t.typtype = 'd')
        SELECT d.type, c.tableoid, c.oid, 'aw', false FROM domains d JOIN pg_constraint c ON c.contypid = d.domain
        UNION ALL
        SELECT t.oid, t.tableoid, t.oid, 'a', true FROM pg_type t WHERE t.typdefaultbin IS NOT NULL
    ) x(type, classid, objid, commands, draws)
    JOIN pg_attribute a ON a.atttypid = x.type AND true /* only a.attrelid */
), used AS (
    SELECT e.*, d.refclassid, d.refobjid
    FROM expressions e JOIN pg_depend d ON (d.classid, d.objid) = (e.classid, e.objid) AND d.deptype IN ('n', 'a')
)
SELECT inhrelid, 'pg_class', inhparent, 'parent' FROM pg_inherits WHERE true /* only inhrelid */
UNION
SELECT r.ev_class, 'pg_class', d.refobjid, 'reads'
FROM pg_rewrite r JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = r.oid
WHERE r.oid >= 16384 AND d.refclassid = 'pg_class'::regclass AND d.refobjid <> r.ev_class AND true /* only r.ev_class */
UNION
SELECT u.relation, 'pg_proc', p.oid, u.commands
FROM used u JOIN pg_proc p ON u.refclassid = 'pg_proc'::regclass AND p.oid = u.refobjid AND p.prorettype <> 'trigger'::regtype
UNION
SELECT u.relation, 'pg_proc', o.oprcode, u.commands
FROM used u JOIN pg_operator o ON u.refclassid = 'pg_operator'::regclass AND o.oid = u.refobjid
UNION
SELECT u.relation, 'pg_class', s.seqrelid, u.commands
FROM used u JOIN pg_sequence s ON u.refclassid = 'pg_class'::regclass AND s.seqrelid = u.refobjid AND u.draws
ORDER BY 1, 2, 3, 4
