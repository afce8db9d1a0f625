-- The relations whose policies or view definitions use some others. Their checksums cover those names.
-- OFFSET 0 keeps the index look-ups even while the statistics are out of date.
SELECT DISTINCT coalesce(
           (SELECT polrelid FROM pg_policy WHERE d.classid = 'pg_policy'::regclass AND oid = d.objid),
           (SELECT ev_class FROM pg_rewrite WHERE d.classid = 'pg_rewrite'::regclass AND oid = d.objid),
           used)
FROM unnest($1::oid[]) used,
     LATERAL (SELECT classid, objid FROM pg_depend WHERE refclassid = 'pg_class'::regclass AND refobjid = used OFFSET 0) d
