WITH RECURSIVE peeled(oid, base) AS (
    SELECT unnest(ARRAY[oid, typarray]), unnest(ARRAY[oid, typarray]) FROM pg_type WHERE typtype <> 'c' AND (typcategory <> 'A' OR typtype = 'd')
    UNION ALL
    SELECT p.oid, t.typbasetype FROM peeled p JOIN pg_type t ON t.oid = p.base AND t.typtype = 'd'
)
SELECT p.oid, n.nspname, t.typname, p.oid <> p.base,
       CASE WHEN t.typtype = 'e' THEN ARRAY(SELECT enumlabel::text FROM pg_enum WHERE enumtypid = t.oid) END,
       CASE WHEN t.typcategory = 'A' AND t.typname NOT IN ('int2vector', 'oidvector') THEN t.typelem ELSE 0 END
FROM peeled p
JOIN pg_type t ON t.oid = p.base AND t.typtype <> 'd'
JOIN pg_namespace n ON n.oid = t.typnamespace
