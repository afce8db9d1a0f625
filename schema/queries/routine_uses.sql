-- What PostgreSQL records of a routine: the defaults of its arguments, the functions of an aggregate and a
-- body in standard SQL. The last column is the AclMode that such a body needs on a relation.
WITH recorded AS (
    SELECT objid, refclassid, refobjid FROM pg_depend
    WHERE classid = 'pg_proc'::regclass AND objid >= 16384 AND refobjid >= 16384 AND deptype = 'n'
)
SELECT objid, 'pg_proc', refobjid, 0 FROM recorded WHERE refclassid = 'pg_proc'::regclass
UNION
SELECT objid, 'pg_proc', (SELECT oprcode::oid FROM pg_operator WHERE oid = refobjid), 0 FROM recorded WHERE refclassid = 'pg_operator'::regclass
UNION
SELECT objid, 'pg_class', refobjid, 0 FROM recorded WHERE refclassid = 'pg_class'::regclass
UNION
SELECT oid, 'pg_class', found[1]::oid, found[2]::int
FROM (SELECT oid, regexp_matches(prosqlbody::text, ':relid (\d+) [^{}]*:requiredPerms (\d+)', 'g')
      FROM pg_proc WHERE oid >= 16384 AND prosqlbody IS NOT NULL) bodies(oid, found)
ORDER BY 1, 2, 3, 4
