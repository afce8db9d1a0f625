SELECT a.attrelid, a.attname, a.atttypid,
       (a.attrelid, a.attnum) IN (SELECT indrelid, indkey[0] FROM pg_index WHERE true /* only indrelid */),
       coalesce(array_to_string(a.attacl, ' '), ''),
       a.attnum, coalesce(nullif(a.attcollation, 100), 0),
       a.attcollation NOT IN (0, 100) AND a.attcollation <> ALL (ARRAY(SELECT oid FROM pg_collation WHERE NOT collisdeterministic))
FROM pg_attribute a
WHERE NOT a.attisdropped AND (a.attrelid >= 16384 AND a.attnum > 0 OR a.attacl IS NOT NULL) AND true /* only a.attrelid */
ORDER BY a.attrelid, a.attnum
