-- The columns that each view reads of each relation, and the commands that it cannot take. Asking for
-- those opens the view and what it reads, so it is left out while anything is locked or cannot be opened.
SELECT v.oid, d.refobjid, array_remove(array_agg(d.refobjsubid::int2), 0::int2), v.commands & 8 = 0, v.commands & 4 = 0, v.commands & 16 = 0
FROM (SELECT oid, CASE WHEN EXISTS (SELECT FROM pg_locks WHERE locktype = 'relation' AND mode = 'AccessExclusiveLock')
                         OR EXISTS (SELECT FROM pg_foreign_data_wrapper WHERE fdwhandler = 0)
                       THEN -1 ELSE pg_relation_is_updatable(oid, true) END
      FROM pg_class
      WHERE oid >= 16384 AND relkind = 'v' AND relpersistence <> 't'
        AND relnamespace NOT IN (SELECT oid FROM pg_namespace WHERE nspname = 'permsync')
      OFFSET 0) v(oid, commands)
JOIN pg_rewrite r ON r.ev_class = v.oid AND r.ev_type = '1'
JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = r.oid AND d.refclassid = 'pg_class'::regclass
GROUP BY v.oid, v.commands, d.refobjid
