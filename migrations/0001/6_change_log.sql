-- The change log, the worker's queue, what followed, and open problems.

-- A user who has switched to a role that cannot log in, such as a profile, is still the author.
CREATE FUNCTION permsync.author() RETURNS name
LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF pg_catalog.current_setting('role') = 'none' THEN
        RETURN session_user;
    END IF;
    RETURN coalesce((SELECT rolname FROM pg_catalog.pg_roles WHERE rolname = permsync.caller() AND rolcanlogin), session_user);
END $$;

CREATE TABLE permsync.history (
    id         bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    xid        bigint NOT NULL DEFAULT pg_current_xact_id()::text::bigint,
    changed_at timestamptz NOT NULL DEFAULT now(),
    login      name NOT NULL DEFAULT permsync.author(),
    actor      text DEFAULT nullif(current_setting('permsync.actor', true), ''),
    table_name text NOT NULL,
    operation  text NOT NULL,
    old_row    jsonb,
    new_row    jsonb
);
CREATE INDEX ON permsync.history (changed_at, xid);
COMMENT ON TABLE permsync.history IS 'Every committed change to the model.';
COMMENT ON COLUMN permsync.history.id IS 'Order of writing, which is not commit order.';
COMMENT ON COLUMN permsync.history.xid IS 'The writer''s transaction. With changed_at it stays unique after a restore.';
COMMENT ON COLUMN permsync.history.changed_at IS 'When that transaction began.';
COMMENT ON COLUMN permsync.history.login IS 'The database user who wrote.';
COMMENT ON COLUMN permsync.history.actor IS 'The writer''s permsync.actor setting: the application''s word for who it was.';
COMMENT ON COLUMN permsync.history.table_name IS 'The table that changed.';
COMMENT ON COLUMN permsync.history.operation IS 'INSERT, UPDATE, DELETE, TRUNCATE or PASSWORD.';
COMMENT ON COLUMN permsync.history.old_row IS 'The row before.';
COMMENT ON COLUMN permsync.history.new_row IS 'The row after.';

-- Truncating the file during a vacuum would lock out the writers.
CREATE TABLE permsync.pending (
    xid        bigint DEFAULT pg_current_xact_id()::text::bigint,
    changed_at timestamptz DEFAULT now(),
    recheck    boolean,
    PRIMARY KEY (xid, changed_at, recheck)
) WITH (vacuum_truncate = false);
COMMENT ON TABLE permsync.pending IS 'Committed transactions that no pass has applied yet.';
COMMENT ON COLUMN permsync.pending.xid IS 'As in history.';
COMMENT ON COLUMN permsync.pending.changed_at IS 'As in history.';
COMMENT ON COLUMN permsync.pending.recheck IS 'The database''s objects changed, not the model.';

CREATE TABLE permsync.pass (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    started_at  timestamptz NOT NULL,
    finished_at timestamptz NOT NULL DEFAULT clock_timestamp(),
    worker      text NOT NULL,
    cause       text NOT NULL,
    xids        bigint[] NOT NULL,
    statements  json NOT NULL
);
CREATE INDEX ON permsync.pass (started_at);
COMMENT ON TABLE permsync.pass IS 'The passes that ran SQL.';
COMMENT ON COLUMN permsync.pass.id IS 'Order of passes.';
COMMENT ON COLUMN permsync.pass.started_at IS 'When it read the model.';
COMMENT ON COLUMN permsync.pass.finished_at IS 'When it had verified its work.';
COMMENT ON COLUMN permsync.pass.worker IS 'Host and process that ran it.';
COMMENT ON COLUMN permsync.pass.cause IS 'change, schedule (an assignment began or ended), retry, or drift (only the database had changed).';
COMMENT ON COLUMN permsync.pass.xids IS 'The transactions in history that it applied.';
COMMENT ON COLUMN permsync.pass.statements IS 'The transactions that it committed: datastore and statements, each with sql, reasons and hazards.';

CREATE TABLE permsync.problem (
    key        text PRIMARY KEY,
    since      timestamptz NOT NULL DEFAULT now(),
    datastore  text NOT NULL,
    table_name text NOT NULL,
    subject    text NOT NULL,
    message    text NOT NULL,
    fix        text NOT NULL,
    delayed    boolean NOT NULL,
    login      text NOT NULL
);
COMMENT ON TABLE permsync.problem IS 'Where the database differs from the model. Read it through permsync.problems.';
COMMENT ON COLUMN permsync.problem.key IS 'Hash of the other columns.';
COMMENT ON COLUMN permsync.problem.since IS 'When it was first seen.';
COMMENT ON COLUMN permsync.problem.datastore IS 'Where it is; empty when it concerns all.';
COMMENT ON COLUMN permsync.problem.table_name IS 'The table of the row at fault; empty when no row is.';
COMMENT ON COLUMN permsync.problem.subject IS 'The row or object.';
COMMENT ON COLUMN permsync.problem.message IS 'What is wrong, and what follows from it.';
COMMENT ON COLUMN permsync.problem.fix IS 'What to do.';
COMMENT ON COLUMN permsync.problem.delayed IS 'It only waits for a lock.';
COMMENT ON COLUMN permsync.problem.login IS 'The one user whom it concerns, or empty.';

CREATE TABLE permsync.reached_datastore (
    code     text,
    database text,
    PRIMARY KEY (code, database)
);
COMMENT ON TABLE permsync.reached_datastore IS 'Datastores that may hold grants, so that deleting their row takes the grants away.';
COMMENT ON COLUMN permsync.reached_datastore.code IS 'As fcodigo in base.';
COMMENT ON COLUMN permsync.reached_datastore.database IS 'As fdatabase in base; empty for null.';

CREATE FUNCTION permsync.reads_whole(table_name text) RETURNS boolean
LANGUAGE sql STABLE
RETURN has_table_privilege('permsync.' || table_name, 'SELECT') AND NOT row_security_active('permsync.' || table_name);

CREATE VIEW permsync.problems WITH (security_barrier) AS
SELECT since, datastore, table_name, subject, message, fix, delayed, login
FROM permsync.problem
WHERE permsync.reads_whole(coalesce(nullif(table_name, ''), 'usuario'));
COMMENT ON VIEW permsync.problems IS 'Open problems with the tables that the caller may read whole.';

CREATE FUNCTION permsync.announce(recheck boolean) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    INSERT INTO permsync.pending (recheck) VALUES (announce.recheck) ON CONFLICT DO NOTHING;
    IF FOUND AND NOT EXISTS (SELECT FROM permsync.setting WHERE name = 'notify' AND value = 'off') THEN
        PERFORM pg_notify('permsync', '');
    END IF;
END $$;

CREATE FUNCTION permsync.wait(timeout interval DEFAULT '30 seconds') RETURNS boolean
LANGUAGE plpgsql STRICT SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    deadline timestamptz := clock_timestamp() + timeout;
    awaited bigint[] := ARRAY(SELECT xid FROM permsync.pending);
    pause double precision := 0.001;
BEGIN
    IF current_setting('transaction_isolation') IN ('repeatable read', 'serializable') THEN
        RAISE invalid_transaction_state USING MESSAGE = 'permsync.wait needs a READ COMMITTED transaction to see the worker''s progress';
    ELSIF pg_current_xact_id_if_assigned()::text::bigint = ANY (awaited) THEN
        RAISE invalid_transaction_state USING MESSAGE = 'commit before calling permsync.wait: the worker cannot see this transaction''s changes';
    END IF;
    WHILE EXISTS (SELECT FROM permsync.pending WHERE xid = ANY (awaited)) OR EXISTS (SELECT FROM permsync.problem WHERE delayed) LOOP
        IF clock_timestamp() >= deadline THEN
            RETURN false;
        END IF;
        PERFORM pg_sleep(pause);
        pause := least(pause * 1.3, 0.05);
    END LOOP;
    RETURN true;
END $$;
COMMENT ON FUNCTION permsync.wait IS 'Waits until each committed change is in force or reported as a problem; false on timeout.';

REVOKE ALL ON FUNCTION permsync.author, permsync.announce FROM PUBLIC;
GRANT EXECUTE ON FUNCTION permsync.wait, permsync.reads_whole TO PUBLIC;
GRANT SELECT ON permsync.problems TO PUBLIC;
