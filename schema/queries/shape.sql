-- GRANT rewrites rows of the first four catalogs, so their content is hashed. In the rest, any new row version counts.
SELECT sum(part)::bigint FROM (
    SELECT sum(hash_record((oid, relname, relnamespace, relowner, relrowsecurity, relforcerowsecurity, reloptions)))
    FROM pg_class WHERE oid >= 16384
    UNION ALL
    SELECT sum(hashnameextended(attname, attrelid::bigint * 2048 + attnum + atttypid::bigint * 65536) >> 32)
    FROM pg_attribute WHERE attrelid >= 16384 AND attnum > 0
    UNION ALL
    SELECT sum(hash_record((oid, proname, pronamespace, proowner, prosecdef, provolatile, proconfig))) FROM pg_proc WHERE oid >= 16384
    UNION ALL
    SELECT sum(hash_record((oid, nspname, nspowner))) FROM pg_namespace
    UNION ALL SELECT sum(xmin::text::bigint) FROM pg_rewrite
    UNION ALL SELECT sum(xmin::text::bigint) FROM pg_inherits
    UNION ALL SELECT sum(xmin::text::bigint) FROM pg_attrdef
    UNION ALL SELECT sum(xmin::text::bigint) FROM pg_constraint
    UNION ALL SELECT sum(xmin::text::bigint) FROM pg_trigger
    UNION ALL SELECT sum(xmin::text::bigint) FROM pg_policy
    UNION ALL SELECT sum(xmin::text::bigint) FROM pg_enum
    UNION ALL SELECT sum(xmin::text::bigint) FROM pg_extension
) parts(part)
