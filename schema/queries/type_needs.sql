-- What it takes to use a value of each type that a column or routine has: the schemas of the type, of its
-- parts and of their operators, and the functions behind those operators and casts.
WITH RECURSIVE parts(type, part) AS (
    SELECT type, type FROM (
        SELECT atttypid FROM pg_attribute WHERE atttypid >= 16384
        UNION
        SELECT unnest(coalesce(proallargtypes, proargtypes::oid[]) || prorettype) FROM pg_proc WHERE oid >= 16384
    ) used(type) WHERE type >= 16384
    UNION
    SELECT p.type, unnest((
        SELECT ARRAY[t.typbasetype, t.typelem]
               || ARRAY(SELECT atttypid FROM pg_attribute WHERE attrelid = t.typrelid AND attnum > 0)
               || ARRAY(SELECT unnest(ARRAY[rngtypid, rngsubtype]) FROM pg_range WHERE t.oid IN (rngtypid, rngmultitypid))
        FROM pg_type t WHERE t.oid = p.part))
    FROM parts p WHERE p.part >= 16384
), members(part, schema, function) AS (
    SELECT part, (SELECT typnamespace FROM pg_type WHERE oid = part), 0::oid FROM parts
    UNION ALL
    SELECT unnest(ARRAY[oprleft, oprright]), oprnamespace, oprcode::oid FROM pg_operator WHERE oid >= 16384
    UNION ALL
    SELECT unnest(ARRAY[castsource, casttarget]), 0, castfunc FROM pg_cast WHERE oid >= 16384
)
SELECT p.type, array_agg(DISTINCT m.schema), array_agg(DISTINCT m.function)
FROM parts p JOIN (SELECT DISTINCT * FROM members) m USING (part)
WHERE p.part >= 16384
GROUP BY p.type
