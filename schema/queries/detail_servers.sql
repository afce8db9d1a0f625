-- Some wrappers, such as file_fdw, take no mappings. One that is not postgres_fdw counts if its server has any.
SELECT * FROM (
    SELECT t.ftrelid, s.srvname,
           ARRAY(SELECT CASE umuser WHEN 0 THEN '' ELSE usename::text END FROM pg_user_mappings WHERE srvid = s.oid) AS mapped,
           coalesce((SELECT proname = 'postgres_fdw_handler' FROM pg_proc WHERE oid = w.fdwhandler), false) AS certain
    FROM pg_foreign_table t
    JOIN pg_foreign_server s ON s.oid = t.ftserver
    JOIN pg_foreign_data_wrapper w ON w.oid = s.srvfdw
) servers
WHERE certain OR mapped <> '{}'
