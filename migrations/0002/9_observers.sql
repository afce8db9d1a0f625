-- What an administrator needs in main, beside the permission tables.

CALL permsync.let_observe(true, 'setting', 'lease', 'pending', 'pass', 'history', 'problem', 'failure', 'password', 'reached_datastore');

CREATE OR REPLACE FUNCTION permsync.reads_whole(table_name text) RETURNS boolean
LANGUAGE sql STABLE
RETURN permsync.sees_whole(('permsync.' || table_name)::regclass);

CREATE FUNCTION permsync.worker_is_running() RETURNS boolean
LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog, pg_temp
RETURN EXISTS (SELECT FROM permsync.lease WHERE resident AND expires_at > clock_timestamp());
COMMENT ON FUNCTION permsync.worker_is_running IS 'Whether permsync serve is running, so that waiting for a change is of use.';
GRANT EXECUTE ON FUNCTION permsync.worker_is_running TO PUBLIC;
