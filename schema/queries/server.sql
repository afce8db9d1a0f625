-- Copies of a cluster share their system identifier, but not the microsecond at which they started.
SELECT current_setting('server_version_num')::int / 10000,
       extract(epoch FROM pg_postmaster_start_time())::text,
       current_database(), getdatabaseencoding(), current_user,
       (SELECT rolsuper FROM pg_roles WHERE rolname = current_user),
       current_setting('max_locks_per_transaction')::int * current_setting('max_connections')::int,
       ARRAY(SELECT datname::text FROM pg_database),
       coalesce(current_setting('supautils.reserved_roles', true), ''), coalesce(current_setting('supautils.privileged_role', true), '')
