-- These live in a system schema, where permsync leaves them alone. All run as their caller.

-- spy notes the rows that an UPDATE or DELETE reaches, which RETURNING would tell only those who may
-- SELECT. It lets an UPDATE through to the probe's own row alone.
CREATE FUNCTION information_schema.spy() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    probe jsonb := nullif(current_setting('probe.row', true), '');
BEGIN
    IF probe IS NULL THEN
        RETURN NEW;
    END IF;
    IF OLD.id <> (probe ->> 'id')::integer THEN
        RETURN NULL;
    END IF;
    PERFORM set_config('probe.reached', concat_ws(',', nullif(current_setting('probe.reached'), ''), OLD.id), true);
    RETURN CASE WHEN TG_OP = 'DELETE' THEN OLD WHEN probe ? 'id' THEN NEW END;
END $$;

-- attempt runs each statement and undoes it. It returns a query's value or the ids that a write
-- reached, NULL for a refusal, and any other error after a "!".
CREATE FUNCTION information_schema.attempt(statements text[], probe_rows text[]) RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE
    outcomes text[] := '{}';
    outcome text;
BEGIN
    FOR i IN 1 .. cardinality(statements) LOOP
        BEGIN
            outcome := set_config('probe.row', probe_rows[i], true) || set_config('probe.reached', '', true);
            IF statements[i] ^@ 'SELECT' THEN
                EXECUTE statements[i] INTO outcome;
            ELSE
                EXECUTE statements[i];
                outcome := current_setting('probe.reached');
            END IF;
            outcome := coalesce(outcome, '');
            RAISE SQLSTATE 'UNDO0';
        EXCEPTION
            WHEN SQLSTATE 'UNDO0' THEN NULL;
            WHEN unique_violation THEN outcome := ''; -- PostgreSQL checks a key only after the policies
            WHEN insufficient_privilege THEN outcome := NULL;
            WHEN OTHERS THEN outcome := '!' || SQLERRM;
        END;
        outcomes[i] := outcome;
    END LOOP;
    RETURN outcomes;
END $$;

-- among stands in for util.among when a user runs a filter by hand. A policy needs no USAGE on the
-- schema of its function, but a query does.
CREATE FUNCTION information_schema.among(integer, integer[]) RETURNS boolean IMMUTABLE STRICT RETURN $1 = ANY ($2);
