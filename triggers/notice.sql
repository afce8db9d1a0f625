
-- Wakes the worker after DDL. Where transactions can be prepared it stays silent, because a
-- transaction that has notified cannot be prepared.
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
END
