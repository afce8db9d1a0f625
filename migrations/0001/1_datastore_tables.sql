-- What the worker keeps in every datastore, main included. Only the worker writes here.

CREATE TABLE permsync.installation (
    only_row   boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    prefix     text NOT NULL,
    datastore  text NOT NULL,
    version    integer NOT NULL,
    flush_owed boolean NOT NULL DEFAULT false
);
COMMENT ON TABLE permsync.installation IS 'The installation that this database belongs to.';
COMMENT ON COLUMN permsync.installation.only_row IS 'Keeps the table to one row.';
COMMENT ON COLUMN permsync.installation.prefix IS 'Start of the name of every profile role.';
COMMENT ON COLUMN permsync.installation.datastore IS 'Code of this database in permsync.base.';
COMMENT ON COLUMN permsync.installation.version IS 'Last migration that committed here.';
COMMENT ON COLUMN permsync.installation.flush_owed IS 'Memberships changed, and open connections could not yet be made to drop their plans.';

-- Unlogged, so that a heartbeat writes no WAL and a failover starts with no holder.
CREATE UNLOGGED TABLE permsync.lease (
    only_row   boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    token      text NOT NULL UNIQUE,
    holder     text NOT NULL,
    resident   boolean NOT NULL,
    since      timestamptz NOT NULL,
    expires_at timestamptz NOT NULL
);
COMMENT ON TABLE permsync.lease IS 'The one process that may apply changes.';
COMMENT ON COLUMN permsync.lease.only_row IS 'Keeps the table to one row.';
COMMENT ON COLUMN permsync.lease.token IS 'Checked by each transaction of the holder.';
COMMENT ON COLUMN permsync.lease.holder IS 'Host and process of the holder.';
COMMENT ON COLUMN permsync.lease.resident IS 'True for a sidecar, false for a one-shot run.';
COMMENT ON COLUMN permsync.lease.since IS 'When the holder took the lease.';
COMMENT ON COLUMN permsync.lease.expires_at IS 'When another process may take it.';

CREATE TABLE permsync.user_value (
    login name,
    name  text,
    type  text,
    value text NOT NULL,
    PRIMARY KEY (login, name, type)
);
COMMENT ON TABLE permsync.user_value IS 'The keys and attributes that filters read, each known to fit its type.';
COMMENT ON COLUMN permsync.user_value.login IS 'The user.';
COMMENT ON COLUMN permsync.user_value.name IS 'login, key or the name of an attribute.';
COMMENT ON COLUMN permsync.user_value.type IS 'The SQL type that a filter reads it as.';
COMMENT ON COLUMN permsync.user_value.value IS 'The value, as input for that type.';

CREATE TABLE permsync.known_action (
    code        text PRIMARY KEY,
    type        text NOT NULL,
    description text NOT NULL,
    privileges  text[] NOT NULL
);
COMMENT ON TABLE permsync.known_action IS 'The custom actions in force, for can and describe.';
COMMENT ON COLUMN permsync.known_action.code IS 'Name of the action.';
COMMENT ON COLUMN permsync.known_action.type IS 'new-data, existing-data or empty.';
COMMENT ON COLUMN permsync.known_action.description IS 'Text for a user interface.';
COMMENT ON COLUMN permsync.known_action.privileges IS 'The SQL privileges that it brings.';

CREATE TABLE permsync.answer (
    action      text,
    schema_name text,
    object_name text,
    column_name text,
    roles       text[] NOT NULL,
    PRIMARY KEY (schema_name, object_name, action, column_name)
);
COMMENT ON TABLE permsync.answer IS 'Who holds the actions that PostgreSQL has no privilege for.';
COMMENT ON COLUMN permsync.answer.action IS 'MENU, DESCRIBE, a custom action, or * for super profiles.';
COMMENT ON COLUMN permsync.answer.schema_name IS 'Empty when the object is only a label.';
COMMENT ON COLUMN permsync.answer.object_name IS 'The object or label.';
COMMENT ON COLUMN permsync.answer.column_name IS 'Empty for the object; set where a column differs from it.';
COMMENT ON COLUMN permsync.answer.roles IS 'Holding any of these roles gives the action.';

-- regclass follows a rename and is dumped by name.
CREATE TABLE permsync.secured_table (relation regclass PRIMARY KEY);
COMMENT ON TABLE permsync.secured_table IS 'Tables on which permsync turned row security on.';
COMMENT ON COLUMN permsync.secured_table.relation IS 'The table.';

CREATE TABLE permsync.watched_table (
    relation    regclass PRIMARY KEY,
    schema_name text NOT NULL,
    table_name  text NOT NULL,
    rules       text NOT NULL
);
COMMENT ON TABLE permsync.watched_table IS 'Protected tables, remembered so that a rename does not open them.';
COMMENT ON COLUMN permsync.watched_table.relation IS 'The table.';
COMMENT ON COLUMN permsync.watched_table.schema_name IS 'Its schema when the rules last found it.';
COMMENT ON COLUMN permsync.watched_table.table_name IS 'Its name when the rules last found it.';
COMMENT ON COLUMN permsync.watched_table.rules IS 'Hashes of the restrictions, guards and exclusions that bind it.';

CREATE TABLE permsync.closed_public (
    object      text,
    column_name text,
    privileges  text NOT NULL,
    PRIMARY KEY (object, column_name)
);
COMMENT ON TABLE permsync.closed_public IS 'What PUBLIC lost, for uninstall to give back.';
COMMENT ON COLUMN permsync.closed_public.object IS 'Kind and name of the object.';
COMMENT ON COLUMN permsync.closed_public.column_name IS 'Empty for the whole object.';
COMMENT ON COLUMN permsync.closed_public.privileges IS 'The privileges, as ACL letters.';

CREATE TABLE permsync.promoted_routine (
    role        name PRIMARY KEY,
    routine     text NOT NULL,
    owner       name NOT NULL,
    search_path text NOT NULL
);
COMMENT ON TABLE permsync.promoted_routine IS 'How each promoted function was before.';
COMMENT ON COLUMN permsync.promoted_routine.role IS 'The role that owns the function while it is promoted.';
COMMENT ON COLUMN permsync.promoted_routine.routine IS 'The function, for when someone gives it another owner.';
COMMENT ON COLUMN permsync.promoted_routine.owner IS 'Its original owner.';
COMMENT ON COLUMN permsync.promoted_routine.search_path IS 'Its original search_path; empty for none.';

CREATE TABLE permsync.eviction (login name PRIMARY KEY);
COMMENT ON TABLE permsync.eviction IS 'Users whose open connections are still to be ended.';
COMMENT ON COLUMN permsync.eviction.login IS 'The user.';

-- The role setting is checked by the server against membership, and it holds inside definer functions.
CREATE FUNCTION permsync.caller() RETURNS name
LANGUAGE sql STABLE PARALLEL SAFE
RETURN coalesce(nullif(current_setting('role'), 'none')::name, session_user);

CREATE VIEW permsync.my_value WITH (security_barrier) AS
SELECT name, type, value
FROM permsync.user_value
WHERE login = coalesce(nullif(current_setting('role'), 'none')::name, session_user);
COMMENT ON VIEW permsync.my_value IS 'The caller''s own rows of user_value.';

-- PL/pgSQL keeps its plan, where a subquery in a policy would be planned with each of the user's queries.
-- It runs under the user's search_path, since setting one costs time, so it names everything in full.
CREATE FUNCTION permsync.caller_value(name text, type text) RETURNS text
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    result pg_catalog.text;
BEGIN
    SELECT v.value INTO result FROM permsync.my_value v WHERE v.name OPERATOR(pg_catalog.=) $1 AND v.type OPERATOR(pg_catalog.=) $2;
    RETURN result;
END $$;
COMMENT ON FUNCTION permsync.caller_value IS 'One of the caller''s own values; policies call it.';

GRANT USAGE ON SCHEMA permsync TO PUBLIC;
GRANT SELECT ON permsync.my_value TO PUBLIC;
GRANT EXECUTE ON FUNCTION permsync.caller_value TO PUBLIC;

INSERT INTO permsync.installation (prefix, datastore, version)
VALUES (current_setting('permsync.prefix'), 'main', 0);
