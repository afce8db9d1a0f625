-- Grants and policies in this database are in the catalog. Temporary objects go with their session.
SELECT DISTINCT r.oid, coalesce(db.datname, ''), d.deptype = 'o',
       CASE WHEN d.dbid = 0 OR db.datname = current_database()
            THEN coalesce(pg_describe_object(d.classid, d.objid, 0), 'an object')
            ELSE CASE d.deptype WHEN 'o' THEN 'objects' ELSE 'privileges' END || ' in database ' || db.datname
       END COLLATE "C" AS description
FROM pg_shdepend d
JOIN pg_roles r ON r.oid = d.refobjid AND d.refclassid = 'pg_authid'::regclass
JOIN pg_shdescription c ON c.objoid = r.oid AND c.classoid = 'pg_authid'::regclass AND c.description LIKE 'permsync(%'
LEFT JOIN pg_database db ON db.oid = d.dbid
WHERE true /* only */
  AND (d.deptype = 'o' OR d.dbid <> (SELECT oid FROM pg_database WHERE datname = current_database()))
  AND d.classid <> 'pg_auth_members'::regclass
  AND CASE WHEN db.datname = current_database()
           THEN coalesce((pg_identify_object(d.classid, d.objid, 0)).schema, '') NOT LIKE 'pg\_temp%'
           WHEN d.classid = 'pg_database'::regclass THEN d.deptype = 'o'
           ELSE d.dbid <> 0 OR d.deptype = 'o' END
ORDER BY description
