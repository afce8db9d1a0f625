-- Operator family 1994 is B-tree's text_ops and 2095 its text_pattern_ops; collation 100 is the
-- database's. datlocprovider came with PostgreSQL 15, so it is read through JSON.
SELECT i.indrelid, (i.indkey::int2[])[:i.indnkeyatts - 1], i.indisunique,
       CASE WHEN i.indcollation[0] = 0 OR getdatabaseencoding() <> 'UTF8' THEN ''
            WHEN i.indclass[0] = ANY (ARRAY(SELECT oid FROM pg_opclass WHERE opcfamily = 2095)) THEN 'text_pattern_ops'
            WHEN i.indclass[0] <> ALL (ARRAY(SELECT oid FROM pg_opclass WHERE opcfamily = 1994)) THEN ''
            WHEN i.indcollation[0] = '"C"'::regcollation THEN 'C'
            WHEN i.indcollation[0] = '"POSIX"'::regcollation THEN 'POSIX'
            WHEN i.indcollation[0] = 100 AND (
                SELECT CASE coalesce(to_jsonb(d) ->> 'datlocprovider', 'c') WHEN 'c' THEN d.datcollate IN ('C', 'POSIX') WHEN 'b' THEN true END
                FROM pg_database d WHERE d.datname = current_database()) THEN 'default'
            ELSE '' END,
       coalesce(strpos(i.indexprs::text, ':opno ' || '#>>(jsonb, text[])'::regoperator::oid || ' ') > 0, false)
FROM pg_index i
WHERE i.indrelid >= 16384 AND i.indisvalid AND i.indpred IS NULL AND true /* only i.indrelid */
ORDER BY i.indexrelid
