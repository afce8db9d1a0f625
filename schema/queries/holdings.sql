-- Grants and policies in this database are in the catalog. Temporary objects go with their session.
WITH marked AS (
    SELECT r.oid FROM pg_roles r
    JOIN pg_shdescription c ON c.objoid = r.oid AND c.classoid = 'pg_authid'::regclass AND c.description LIKE 'permsync(%'
    WHERE true /* only */
)
SELECT DISTINCT d.refobjid, coalesce(db.datname, ''), d.deptype = 'o',
       CASE WHEN d.dbid = 0 OR db.datname = current_database()
            THEN coalesce(pg_describe_object(d.classid, d.objid, 0), 'an object')
            ELSE CASE d.deptype WHEN 'o' THEN 'objects' ELSE 'privileges' END || ' in database ' || db.datname
       END COLLATE "C" AS description
FROM pg_shdepend d
LEFT JOIN pg_database db ON db.oid = d.dbid
WHERE d.refclassid = 'pg_authid'::regclass AND d.refobjid IN (SELECT oid FROM marked)
  AND (d.deptype = 'o' OR d.dbid NOT IN (0, (SELECT oid FROM pg_database WHERE datname = current_database())))
  AND CASE WHEN db.datname = current_database()
           THEN coalesce((pg_identify_object(d.classid, d.objid, 0)).schema, '') NOT LIKE 'pg\_temp%'
           ELSE true END
ORDER BY description
