-- How the worker notices DDL without the event trigger, and how wait knows that it has.

-- Counts the catalogs' rows and adds up the transactions that wrote them, so any DDL or GRANT changes
-- the result. Temporary objects are left out. age() is the one cheap way to make a number of an xid;
-- taking away the age of a fixed xid leaves one that does not move. Xid 1, which initdb writes, has no age.
CREATE FUNCTION permsync.catalog_checksum() RETURNS bigint
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp SET jit = off SET plan_cache_mode = force_generic_plan
SET max_parallel_workers_per_gather = 0 AS $$
DECLARE
    temp_schemas oid[] := ARRAY(SELECT oid FROM pg_namespace WHERE nspname LIKE 'pg\_temp\_%' OR nspname LIKE 'pg\_toast\_temp\_%');
    temps oid[] := ARRAY(SELECT oid FROM pg_class WHERE temp_schemas <> '{}' AND relpersistence = 't');
BEGIN
    RETURN (
        SELECT (sum(n)::bigint << 32) | ((sum(n) * age('3'::xid) - sum(ages))::bigint & 4294967295) FROM (
            SELECT count(*), sum(age(xmin)) FROM pg_class WHERE xmin <> 1 AND relpersistence <> 't'
            UNION ALL SELECT count(*), sum(age(xmin)) FROM pg_attribute WHERE attrelid >= 16384 AND attnum > 0 AND attrelid <> ALL (temps)
            UNION ALL SELECT count(*), sum(age(xmin)) FROM pg_policy WHERE polrelid <> ALL (temps)
            UNION ALL SELECT count(*), sum(age(xmin)) FROM pg_rewrite WHERE ev_class <> ALL (temps)
            UNION ALL SELECT count(*), sum(age(xmin)) FROM pg_attrdef WHERE adrelid <> ALL (temps)
            UNION ALL SELECT count(*), sum(age(xmin)) FROM pg_constraint WHERE conrelid <> ALL (temps)
            UNION ALL SELECT count(*), sum(age(xmin)) FROM pg_trigger WHERE tgrelid <> ALL (temps)
            UNION ALL SELECT count(*), sum(age(xmin)) FROM pg_inherits WHERE inhrelid <> ALL (temps)
            UNION ALL SELECT count(*), sum(age(xmin)) FROM pg_namespace WHERE xmin <> 1 AND oid <> ALL (temp_schemas)
            UNION ALL SELECT count(*), sum(age(xmin)) FROM pg_proc WHERE xmin <> 1 AND pronamespace <> ALL (temp_schemas)
            UNION ALL SELECT count(*), sum(age(xmin)) FROM pg_type WHERE xmin <> 1 AND typnamespace <> ALL (temp_schemas)
            UNION ALL SELECT count(*), sum(age(xmin)) FROM pg_database WHERE xmin <> 1 AND datname = current_database()
            UNION ALL SELECT count(*), sum(age(xmin)) FROM pg_language WHERE xmin <> 1
            UNION ALL SELECT count(*), sum(age(xmin)) FROM pg_tablespace WHERE xmin <> 1
            UNION ALL SELECT count(*), sum(age(xmin)) FROM pg_enum
            UNION ALL SELECT count(*), sum(age(xmin)) FROM pg_extension
            UNION ALL SELECT count(*), sum(age(xmin)) FROM pg_event_trigger
            UNION ALL SELECT count(*), sum(age(xmin)) FROM pg_default_acl
            UNION ALL SELECT count(*), sum(age(xmin)) FROM pg_foreign_data_wrapper
            UNION ALL SELECT count(*), sum(age(xmin)) FROM pg_foreign_server
        ) catalogs(n, ages));
END $$;
REVOKE ALL ON FUNCTION permsync.catalog_checksum FROM PUBLIC;

-- Unlogged, because a restored or promoted copy has yet to be checked.
CREATE UNLOGGED TABLE permsync.checked (
    only_row   boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    checksum   bigint NOT NULL,
    checked_at timestamptz NOT NULL DEFAULT '-infinity'
);
COMMENT ON TABLE permsync.checked IS 'How far the worker has followed the DDL in this database.';
COMMENT ON COLUMN permsync.checked.only_row IS 'Keeps the table to one row.';
COMMENT ON COLUMN permsync.checked.checksum IS 'What catalog_checksum gave for the catalogs that the last pass left in order.';
COMMENT ON COLUMN permsync.checked.checked_at IS 'All that had committed by then is in force. Written only while someone waits.';

-- Why wait gave up. An error can name any row, so only those who may read usuario whole get its text.
CREATE FUNCTION permsync.why_waiting(in_main boolean) RETURNS text
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    trusted boolean;
    reason text;
BEGIN
    IF NOT in_main OR pg_is_in_recovery() THEN
        RETURN 'no worker has confirmed them here';
    END IF;
    SELECT pg_has_role(permsync.caller(), relowner, 'USAGE') OR has_table_privilege(permsync.caller(), oid, 'SELECT') AND NOT relrowsecurity
    INTO trusted FROM pg_class WHERE oid = 'permsync.usuario'::regclass;
    SELECT 'passes are failing' || CASE WHEN trusted THEN ': ' || message ELSE '' END INTO reason FROM permsync.failure;
    RETURN coalesce(reason, CASE
        WHEN NOT EXISTS (SELECT FROM permsync.lease WHERE expires_at > clock_timestamp()) THEN 'no worker is running'
        WHEN EXISTS (SELECT FROM permsync.problem WHERE delayed) THEN 'the worker waits for a lock'
        ELSE 'the worker has not finished' END);
END $$;
REVOKE ALL ON FUNCTION permsync.why_waiting FROM PUBLIC;

-- The caller's writes would stay unseen until it commits, so it tells the worker that it waits by
-- holding an advisory lock. Only main has the queue of changes: elsewhere the worker must answer.
CREATE OR REPLACE FUNCTION permsync.wait(timeout interval DEFAULT '30 seconds') RETURNS boolean
LANGUAGE plpgsql STRICT SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    started constant timestamptz := clock_timestamp();
    in_main constant boolean := (SELECT datastore = 'main' FROM permsync.installation);
    awaited bigint[];
    last permsync.checked;
    compared bigint;
    ddl_done boolean := pg_is_in_recovery(); -- a standby cannot read an unlogged table
    rows_done boolean := true;
    pause double precision := 0.001;
BEGIN
    IF current_setting('transaction_isolation') IN ('repeatable read', 'serializable') THEN
        RAISE invalid_transaction_state USING MESSAGE = 'permsync.wait needs a READ COMMITTED transaction to see the worker''s progress';
    END IF;
    IF in_main THEN
        awaited := ARRAY(SELECT xid FROM permsync.pending);
    END IF;
    IF pg_current_xact_id_if_assigned()::text::bigint = ANY (awaited) THEN
        RAISE invalid_transaction_state USING MESSAGE = 'commit before calling permsync.wait: the worker cannot see this transaction''s changes';
    END IF;
    LOOP
        IF NOT ddl_done THEN
            SELECT * INTO last FROM permsync.checked;
            IF NOT FOUND THEN -- no pass has run yet, and unless one is running there is none to wait for
                ddl_done := in_main AND awaited = '{}' AND NOT EXISTS (SELECT FROM permsync.lease WHERE expires_at > clock_timestamp());
            ELSIF last.checked_at >= started THEN
                ddl_done := true;
            ELSIF in_main AND last.checksum IS DISTINCT FROM compared THEN
                compared := last.checksum;
                ddl_done := compared = permsync.catalog_checksum();
            END IF;
        END IF;
        IF in_main THEN
            rows_done := NOT (EXISTS (SELECT FROM permsync.pending WHERE xid = ANY (awaited))
                OR EXISTS (SELECT FROM permsync.problem WHERE delayed) OR EXISTS (SELECT FROM permsync.failure));
        END IF;
        EXIT WHEN ddl_done AND rows_done;
        IF clock_timestamp() >= started + timeout THEN
            RAISE WARNING 'changes are still not in force: %', permsync.why_waiting(in_main)
                USING ERRCODE = '01PS1', HINT = '`permsync status` says more.';
            RETURN false;
        END IF;
        PERFORM pg_try_advisory_xact_lock_shared(hashtext('permsync wait')) WHERE NOT ddl_done;
        PERFORM pg_sleep(pause);
        pause := least(pause * 1.3, 0.05);
    END LOOP;
    RETURN true;
END $$;
COMMENT ON FUNCTION permsync.wait IS 'Waits until each committed change, DDL included, is in force or reported as a problem; false on timeout.';
GRANT EXECUTE ON FUNCTION permsync.wait TO PUBLIC;
