-- The indexes that start with an expression, or have search operators, that are not leakproof.
SELECT i.indrelid, (SELECT relname FROM pg_class WHERE oid = i.indexrelid), ARRAY[i.indkey[0]]
FROM pg_index i
WHERE i.indrelid >= 16384 AND i.indisvalid AND CASE
    WHEN i.indclass[0] IN (
        SELECT c.oid FROM pg_opclass c
        JOIN pg_amop m ON (m.amopfamily, m.amoplefttype, m.amoppurpose) = (c.opcfamily, c.opcintype, 's')
        JOIN pg_operator o ON o.oid = m.amopopr
        -- A B-tree serves its own type even if a comparison with another is not leakproof.
        WHERE (c.opcmethod <> 403 OR m.amoprighttype = c.opcintype) AND NOT (SELECT proleakproof FROM pg_proc WHERE oid = o.oprcode)
          AND c.oid IN (SELECT indclass[0] FROM pg_index WHERE indrelid >= 16384))
    THEN true
    WHEN i.indkey[0] = 0 THEN EXISTS (
        SELECT FROM regexp_matches(i.indexprs::text, ':(?:op)?funcid (\d+)', 'g') found
        WHERE NOT (SELECT proleakproof FROM pg_proc WHERE oid = found[1]::oid))
    END
ORDER BY i.indexrelid
