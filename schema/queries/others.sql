-- The database and its schemas, and whatever else is granted to an ordinary role.
WITH here AS (
    SELECT * FROM pg_database WHERE datname = current_database()
), granted AS MATERIALIZED (
    SELECT DISTINCT classid, objid FROM pg_shdepend
    WHERE dbid = ANY (ARRAY[0, (SELECT oid FROM here)]) AND deptype = 'a' AND classid = ANY (
        '{pg_type,pg_language,pg_foreign_data_wrapper,pg_foreign_server,pg_largeobject,pg_tablespace}'::regclass[])
), objects(catalog, oid, kind, schema, name, owner, acl) AS (
    SELECT 'pg_database', oid, 'database', 0::oid, datname::text, datdba, coalesce(datacl, acldefault('d', datdba)) FROM here
    UNION ALL
    SELECT 'pg_namespace', oid, 'schema', 0, nspname, nspowner, coalesce(nspacl, acldefault('n', nspowner))
    FROM pg_namespace WHERE nspname !~ '^pg_(toast_)?temp'
    UNION ALL
    SELECT 'pg_type', oid, 'type', typnamespace, typname, typowner, typacl
    FROM pg_type JOIN granted ON (classid, objid) = ('pg_type'::regclass, oid)
    UNION ALL
    SELECT 'pg_language', oid, 'language', 0, lanname, lanowner, lanacl
    FROM pg_language JOIN granted ON (classid, objid) = ('pg_language'::regclass, oid)
    UNION ALL
    SELECT 'pg_foreign_data_wrapper', oid, 'foreign data wrapper', 0, fdwname, fdwowner, fdwacl
    FROM pg_foreign_data_wrapper JOIN granted ON (classid, objid) = ('pg_foreign_data_wrapper'::regclass, oid)
    UNION ALL
    SELECT 'pg_foreign_server', oid, 'foreign server', 0, srvname, srvowner, srvacl
    FROM pg_foreign_server JOIN granted ON (classid, objid) = ('pg_foreign_server'::regclass, oid)
    UNION ALL
    SELECT 'pg_largeobject', oid, 'large object', 0, oid::text, lomowner, lomacl
    FROM pg_largeobject_metadata JOIN granted ON (classid, objid) = ('pg_largeobject'::regclass, oid)
    UNION ALL
    SELECT 'pg_tablespace', oid, 'tablespace', 0, spcname, spcowner, spcacl
    FROM pg_tablespace JOIN granted ON (classid, objid) = ('pg_tablespace'::regclass, oid)
    UNION ALL
    SELECT 'pg_default_acl', oid, 'default privileges', defaclnamespace,
           CASE defaclobjtype WHEN 'r' THEN 'TABLES' WHEN 'S' THEN 'SEQUENCES' WHEN 'f' THEN 'ROUTINES'
                              WHEN 'T' THEN 'TYPES' WHEN 'n' THEN 'SCHEMAS' ELSE 'LARGE OBJECTS' END,
           defaclrole, defaclacl
    FROM pg_default_acl
    /* parameters */
)
SELECT o.catalog, o.oid, o.kind, coalesce(n.nspname, ''), o.name, pg_get_userbyid(o.owner), pg_has_role(current_user, o.owner, 'USAGE'),
       coalesce(array_to_string(o.acl, ' '), ''),
       o.kind = 'schema' AND o.oid IN (SELECT objid FROM pg_depend WHERE classid = 'pg_namespace'::regclass AND deptype = 'e')
FROM objects o LEFT JOIN pg_namespace n ON n.oid = o.schema
