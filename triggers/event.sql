-- This runs inside everyone's DDL, a superuser's too. So it calls nothing that the worker could replace,
-- writes no table, takes no lock and swallows its errors. Where transactions can be prepared it stays
-- silent, because one that has notified cannot be.
CREATE OR REPLACE FUNCTION permsync.notice_ddl() RETURNS event_trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF current_setting('max_prepared_transactions') <> '0' OR current_setting('permsync.applying', true) = 'on' THEN
        RETURN;
    ELSIF TG_EVENT = 'sql_drop' THEN
        PERFORM FROM pg_event_trigger_dropped_objects() WHERE original AND NOT is_temporary LIMIT 1;
    ELSE
        PERFORM FROM pg_event_trigger_ddl_commands()
        WHERE schema_name IS DISTINCT FROM 'pg_temp' AND command_tag <> 'REFRESH MATERIALIZED VIEW' LIMIT 1;
    END IF;
    IF FOUND THEN
        NOTIFY permsync, 'ddl';
    END IF;
EXCEPTION WHEN OTHERS THEN
    RETURN;
END $$;
ALTER FUNCTION permsync.notice_ddl() OWNER TO CURRENT_USER;
REVOKE ALL ON FUNCTION permsync.notice_ddl() FROM PUBLIC;

DROP EVENT TRIGGER IF EXISTS permsync_ddl;
DROP EVENT TRIGGER IF EXISTS permsync_drop;
CREATE EVENT TRIGGER permsync_ddl ON ddl_command_end EXECUTE FUNCTION permsync.notice_ddl();
CREATE EVENT TRIGGER permsync_drop ON sql_drop EXECUTE FUNCTION permsync.notice_ddl();
ALTER EVENT TRIGGER permsync_ddl ENABLE ALWAYS;
ALTER EVENT TRIGGER permsync_drop ENABLE ALWAYS;
