-- What PUBLIC and permsync's roles hold on r.relation and on its columns.
SELECT r.relation, acl.column_name, g.grantee, g.grantor, g.privilege_type AS privilege
FROM (
    SELECT NULL::name, relacl FROM pg_class WHERE oid = r.relation AND relacl <> '{}'
    UNION ALL
    SELECT attname, attacl FROM pg_attribute WHERE attrelid = r.relation AND NOT attisdropped AND attacl <> '{}'
) acl(column_name, items), aclexplode(acl.items) g
WHERE g.grantee = 0 OR (
    SELECT description LIKE 'permsync(%' FROM pg_shdescription WHERE objoid = g.grantee AND classoid = 'pg_authid'::regclass)
