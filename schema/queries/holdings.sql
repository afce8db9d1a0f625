-- What would block dropping each of permsync's roles. Grants and policies in this database are left
-- out because the catalog has them, and temporary objects because they go with their session.
-- Then, with no description, the databases in which each outside role owns something.
WITH held AS MATERIALIZED (
    SELECT dbid, classid, objid, refobjid, deptype FROM pg_shdepend
    WHERE refclassid = 'pg_authid'::regclass AND true /* only */
      AND (deptype = 'o' OR dbid <> 0 AND dbid <> (SELECT oid FROM pg_database WHERE datname = current_database()))
)
SELECT DISTINCT d.refobjid, coalesce(db.datname, ''), d.deptype = 'o',
       CASE WHEN d.dbid = 0 OR db.datname = current_database()
            THEN coalesce(pg_describe_object(d.classid, d.objid, 0), 'an object')
            ELSE CASE d.deptype WHEN 'o' THEN 'objects' ELSE 'privileges' END || ' in database ' || db.datname
       END COLLATE "C" AS description
FROM held d
LEFT JOIN pg_database db ON db.oid = d.dbid
WHERE CASE WHEN d.refobjid NOT IN (
               SELECT r FROM (SELECT DISTINCT refobjid FROM held OFFSET 0) roles(r) WHERE shobj_description(r, 'pg_authid') LIKE 'permsync(%')
           THEN false
           WHEN db.datname = current_database()
           THEN coalesce((pg_identify_object(d.classid, d.objid, 0)).schema, '') NOT LIKE 'pg\_temp%'
           ELSE true END
UNION ALL
SELECT o.refobjid, coalesce((SELECT datname FROM pg_database WHERE oid = o.dbid), ''), true, ''
FROM (SELECT DISTINCT refobjid, dbid FROM held
      WHERE deptype = 'o' AND classid <> ALL ('{pg_default_acl,pg_user_mapping,pg_largeobject}'::regclass[]) OFFSET 0) o
WHERE coalesce(shobj_description(o.refobjid, 'pg_authid'), '') NOT LIKE 'permsync(%'
ORDER BY description
