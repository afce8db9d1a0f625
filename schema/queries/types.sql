WITH RECURSIVE peeled(oid, base) AS (
    SELECT oid, oid FROM pg_type WHERE typtype <> 'c' AND typcategory NOT IN ('A', 'C')
    UNION ALL
    SELECT p.oid, t.typbasetype FROM peeled p JOIN pg_type t ON t.oid = p.base AND t.typtype = 'd'
)
SELECT p.oid, n.nspname, t.typname,
       CASE WHEN t.typtype = 'e' THEN ARRAY(SELECT enumlabel::text FROM pg_enum WHERE enumtypid = t.oid) END
FROM peeled p
JOIN pg_type t ON t.oid = p.base AND t.typtype <> 'd'
JOIN pg_namespace n ON n.oid = t.typnamespace
