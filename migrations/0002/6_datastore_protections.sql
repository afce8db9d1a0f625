-- The worker describes its rules to the event trigger in the comment on this view, as JSON. The trigger
-- runs with a superuser's rights at times, so it reads no table that the worker owns.
CREATE VIEW permsync.protections AS SELECT WHERE false;

-- A plan calls these after its grants. They fail if DDL has changed what the grants rely on.

CREATE FUNCTION permsync.refuse_changed(relation regclass, change text) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RAISE object_not_in_prerequisite_state USING MESSAGE = format('%s %s since this plan was made', relation, change);
END $$;

CREATE PROCEDURE permsync.expect_row_security(VARIADIC tables regclass[])
LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
SELECT permsync.refuse_changed(oid, 'has lost its row security') FROM pg_class WHERE oid = ANY (tables) AND NOT relrowsecurity
$$;

CREATE PROCEDURE permsync.expect_invokers(VARIADIC views regclass[])
LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
SELECT permsync.refuse_changed(oid, 'has lost security_invoker') FROM pg_class
WHERE oid = ANY (views) AND NOT EXISTS (
    SELECT FROM pg_options_to_table(reloptions) WHERE CASE option_name WHEN 'security_invoker' THEN option_value::boolean END)
$$;

CREATE PROCEDURE permsync.expect_to_read_only(allowed oid[], VARIADIC views regclass[])
LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
WITH RECURSIVE reads(view, source) AS (
    SELECT v, v::oid FROM unnest(views) v
    UNION
    SELECT r.view, d.refobjid
    FROM reads r JOIN pg_rewrite w ON w.ev_class = r.source
    JOIN pg_depend d ON d.classid = w.tableoid AND d.objid = w.oid AND d.refclassid = 'pg_class'::regclass AND d.refobjid >= 16384
)
SELECT permsync.refuse_changed(r.view, 'has come to read ' || r.source::regclass::text)
FROM reads r JOIN pg_class c ON c.oid = r.source AND c.relkind IN ('r', 'p', 'f', 'v', 'm')
WHERE r.source <> r.view AND r.source <> ALL (allowed)
$$;

REVOKE ALL ON ROUTINE permsync.refuse_changed, permsync.expect_row_security, permsync.expect_invokers, permsync.expect_to_read_only FROM PUBLIC;
