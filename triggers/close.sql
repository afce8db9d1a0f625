
-- Closes whatever a DDL command has opened, in the command's own transaction.
--
-- It runs with the rights of whoever runs the DDL, who may be a superuser. So it reads system catalogs
-- only and calls built-in functions only. The worker describes the rules in the comment on the view
-- permsync.protections: reading a comment runs no code, whereas the worker could attach code to any table.
DECLARE
    -- The copy that runs with its installer's rights, for the objects of owners other than the command's.
    for_others constant boolean := false;
    worker oid;
    protections jsonb;
    before_grant refcursor;  -- its snapshot shows the ACLs as they were before a GRANT
    held_before text[] := '{}';
    granting boolean;
    touched oid[];
    renamed_columns name[];
    policies oid[];
    routines oid[];
    reachable oid[];         -- the affected relations on which users hold anything
    opening record;
    opened jsonb := '{}';    -- the cause, by object
    still_open text[];
    replication_role text := current_setting('session_replication_role');
BEGIN
    IF for_others THEN
        IF current_setting('permsync.left_open', true) IS DISTINCT FROM 'on' THEN
            RETURN;
        END IF;
        PERFORM set_config('permsync.left_open', '', true);
    ELSIF current_setting('permsync.applying', true) = 'on' THEN
        IF pg_has_role(session_user, (SELECT nspowner FROM pg_namespace WHERE nspname = 'permsync'), 'MEMBER') THEN
            RETURN;
        END IF;
    END IF;

    IF TG_EVENT = 'ddl_command_start' THEN
        PERFORM set_config('permsync.before_grant', '', true);
        -- Nothing runs until the FETCH below, by when the setting says which relations matter.
        OPEN before_grant NO SCROLL FOR
            SELECT ARRAY(
                SELECT concat_ws(' ', a.relation, a.column_name, a.grantee, a.privilege)
                FROM unnest((SELECT current_setting('permsync.granted_on')::oid[])) r(relation), LATERAL (/* grants */) a);
        PERFORM set_config('permsync.before_grant', before_grant::text, true);
        RETURN;
    END IF;

    /* touched */

    IF TG_TAG = 'GRANT' AND NOT for_others THEN
        before_grant := nullif(current_setting('permsync.before_grant', true), '');
        PERFORM set_config('permsync.before_grant', '', true), set_config('permsync.granted_on', reachable::text, true);
        IF before_grant IS NOT NULL THEN
            FETCH before_grant INTO held_before;
            CLOSE before_grant;
        END IF;
    END IF;
    IF reachable = '{}' AND routines = '{}' THEN
        RETURN;
    END IF;

    -- A restore changes every OID. Until the next pass, the names in the rules are then all that counts.
    SELECT n.nspowner, CASE p.document ->> 'view' WHEN c.oid::text THEN p.document ELSE p.document - 'tables' END
    INTO worker, protections
    FROM pg_namespace n
    JOIN pg_class c ON c.relnamespace = n.oid AND c.relname = 'protections'
    JOIN pg_description d ON (d.objoid, d.classoid, d.objsubid) = (c.oid, 'pg_class'::regclass, 0),
    LATERAL (SELECT d.description::jsonb OFFSET 0) p(document)
    WHERE n.nspname = 'permsync';
    IF NOT FOUND THEN
        RETURN;
    END IF;

    -- A statement can meet a lock or the worker's own GRANT, so it gets three tries. The last round only looks.
    FOR round IN 1 .. 4 LOOP
        still_open := '{}';
        FOR opening IN /* openings */ LOOP
            opened := opened || jsonb_build_object(opening.object, opening.cause);
            still_open := still_open || opening.object;
            CONTINUE WHEN round = 4 OR opening.statement IS NULL OR NOT pg_has_role(opening.needs_role, 'USAGE');
            BEGIN
                IF for_others THEN
                    -- The worker's word must not make the installer do more than the worker could.
                    CONTINUE WHEN NOT pg_has_role(worker, opening.needs_role, 'USAGE');
                    -- Other event triggers would run with the installer's rights, so they must stay silent.
                    IF (SELECT rolsuper FROM pg_roles WHERE rolname = current_user) THEN
                        PERFORM set_config('session_replication_role', 'replica', true);
                    END IF;
                    IF NOT EXISTS (
                        SELECT FROM pg_event_trigger
                        WHERE evtname NOT IN (/* our triggers */)
                          AND evtenabled IN ('A', CASE current_setting('session_replication_role') WHEN 'replica' THEN 'R' ELSE 'O' END::"char"))
                    THEN
                        EXECUTE opening.statement;
                    END IF;
                    IF current_setting('session_replication_role') <> replication_role THEN
                        PERFORM set_config('session_replication_role', replication_role, true);
                    END IF;
                ELSE
                    EXECUTE opening.statement;
                END IF;
            EXCEPTION WHEN OTHERS THEN
                NULL; -- the next round finds it still open
            END;
        END LOOP;
        EXIT WHEN still_open = '{}';
    END LOOP;

    FOR opening IN SELECT key AS object, value AS cause FROM jsonb_each_text(opened) LOOP
        IF opening.object <> ALL (still_open) THEN
            RAISE WARNING 'permsync closed %: %', opening.object, opening.cause
                USING HINT = 'The next pass gives users what the rules allow. Grant outside roles their access by name, not through PUBLIC.';
        ELSIF for_others OR granting THEN
            RAISE WARNING 'permsync could not close %: %', opening.object, opening.cause
                USING HINT = 'Roll back, or users can reach it until the next pass.';
        ELSE
            PERFORM set_config('permsync.left_open', 'on', true);
        END IF;
    END LOOP;
EXCEPTION WHEN OTHERS THEN
    RAISE WARNING 'permsync could not check this command: %', SQLERRM;
END
