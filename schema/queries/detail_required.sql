SELECT attrelid, array_agg(attname::text ORDER BY attnum)
FROM pg_attribute
WHERE attrelid >= 16384 AND attnum > 0 AND attnotnull AND NOT (atthasdef OR attisdropped) AND attidentity = ''
  AND atttypid NOT IN (SELECT oid FROM pg_type WHERE typdefault IS NOT NULL)
GROUP BY attrelid
