SELECT 'pg_class', oid, '',
       array_to_string(coalesce(relacl, acldefault(CASE relkind WHEN 'S' THEN 's' ELSE 'r' END::"char", relowner)), ' ')
FROM pg_class WHERE oid = ANY ($1::oid[])
UNION ALL
SELECT 'pg_class', attrelid, attname, coalesce(array_to_string(attacl, ' '), '')
FROM pg_attribute WHERE attrelid = ANY ($1::oid[]) AND NOT attisdropped
UNION ALL
SELECT 'pg_proc', oid, '', array_to_string(coalesce(proacl, acldefault('f', proowner)), ' ')
FROM pg_proc WHERE oid = ANY ($1::oid[])
UNION ALL
SELECT 'pg_namespace', oid, '', array_to_string(coalesce(nspacl, acldefault('n', nspowner)), ' ')
FROM pg_namespace WHERE oid = ANY ($1::oid[])
