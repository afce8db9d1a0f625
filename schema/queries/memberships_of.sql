-- A condition for memberships.sql: what the named roles hold, and who holds those of them that are
-- users. OFFSET 0 keeps the index look-ups even while the catalog's statistics are out of date.
ctid = ANY (ARRAY(
    SELECT m.ctid FROM pg_roles r, LATERAL (
        SELECT ctid FROM pg_auth_members WHERE member = r.oid
        UNION ALL
        SELECT ctid FROM pg_auth_members WHERE roleid = r.oid AND EXISTS (
            SELECT FROM pg_shdescription c
            WHERE c.objoid = r.oid AND c.classoid = 'pg_authid'::regclass AND c.description LIKE '%: user')
        OFFSET 0) m
    WHERE r.rolname = ANY ($1::name[])))
