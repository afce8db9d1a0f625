-- What can and describe need in order to answer for a schema, and for a guard that binds super profiles.

-- Resolves a name and a dot as a permission row does: exactly, and then ignoring case unless it is quoted.
CREATE FUNCTION permsync.find_schema(spelled text) RETURNS oid
LANGUAGE sql STABLE
RETURN (
    SELECT coalesce(min(n.oid) FILTER (WHERE n.nspname = named), CASE WHEN count(*) = 1 THEN min(n.oid) END)
    FROM substring(spelled FROM '^\s*("(?:[^"]|"")+"|[^\s".()*]+)\s*\.\s*$') written, permsync.fold_name(written) named, pg_namespace n
    WHERE n.nspname = named OR written NOT LIKE '"%' AND lower(n.nspname::text COLLATE "default") = lower(named));
COMMENT ON FUNCTION permsync.find_schema IS 'The schema that a name with a dot after it stands for, or NULL.';

-- Compares type names as text first, because looking one up needs USAGE on its schema, and public is not on
-- the search_path. A permission row's signature is read by canonicalTypes in Go, and the two must agree.
CREATE OR REPLACE FUNCTION permsync.takes(routine oid, arguments text) RETURNS boolean
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    declared oid[] := ARRAY(SELECT unnest(proargtypes) FROM pg_proc WHERE oid = routine);
    given text[] := ARRAY(
        SELECT btrim(m[1]) FROM regexp_matches(arguments || ',', '((?:"[^"]*"|\([^)]*\)|[^,"(])*),', 'g') m
        WHERE btrim(arguments) <> '');
    unquoted text;
BEGIN
    IF cardinality(declared) <> cardinality(given) THEN
        RETURN false;
    END IF;
    FOR i IN 1 .. cardinality(declared) LOOP
        unquoted := regexp_replace(given[i], '"([a-z0-9_]+)"', '\1');
        CONTINUE WHEN format_type(declared[i], NULL)
            IN (given[i], lower(given[i]), 'public.' || given[i], 'public.' || lower(given[i]), 'public.' || unquoted);
        IF to_regtype(given[i]) IS DISTINCT FROM declared[i] THEN
            RETURN false;
        END IF;
    END LOOP;
    RETURN true;
EXCEPTION WHEN syntax_error_or_access_rule_violation OR invalid_schema_name OR feature_not_supported OR data_exception THEN
    RETURN false;
END $$;

CREATE FUNCTION permsync.stops_super(who name, asked text, in_schema text, named text, col text) RETURNS boolean
LANGUAGE sql STABLE
RETURN EXISTS (
    SELECT FROM permsync.answer
    WHERE (schema_name, object_name, action, column_name) = (in_schema, named, '*' || asked, col) AND NOT permsync.holds_any(who, roles));
COMMENT ON FUNCTION permsync.stops_super IS 'Whether a guard with fsuper keeps MENU or DESCRIBE on a column from a super user.';

COMMENT ON COLUMN permsync.answer.action IS
    'MENU, DESCRIBE or a custom action; * for super profiles; *MENU or *DESCRIBE for the profiles that pass a guard with fsuper.';

REVOKE ALL ON FUNCTION permsync.find_schema, permsync.stops_super FROM PUBLIC;
