-- PostgreSQL 14 records a generated column's sources for the column, later versions for its default.
SELECT a.attrelid, a.attname, ARRAY(
           SELECT s.attname::text FROM pg_attribute s
           WHERE s.attrelid = a.attrelid AND s.attnum <> a.attnum AND s.attnum = ANY (ARRAY(
               SELECT refobjsubid FROM pg_depend
               WHERE refclassid = 'pg_class'::regclass AND refobjid = a.attrelid
                 AND ((classid, objid, objsubid) = ('pg_class'::regclass, a.attrelid, a.attnum)
                      OR (classid, objid) = ('pg_attrdef'::regclass, (SELECT oid FROM pg_attrdef WHERE (adrelid, adnum) = (a.attrelid, a.attnum))))))
           ORDER BY s.attnum)
FROM pg_attribute a
WHERE a.attgenerated <> '' AND NOT a.attisdropped
ORDER BY a.attrelid, a.attnum
