-- What the named roles hold, and who holds those of them that are users. OFFSET 0 keeps the index
-- look-ups even while the catalog's statistics are out of date.
WITH named AS (SELECT oid FROM pg_roles WHERE rolname = ANY ($1::name[]))
SELECT x.* FROM named r, LATERAL (
    SELECT m.roleid, oidsend(m.member), m.grantor, m.admin_option, m.inherit_option, m.set_option
    FROM pg_auth_members m WHERE m.member = r.oid OFFSET 0) x
UNION
SELECT x.* FROM named r, LATERAL (
    SELECT m.roleid, oidsend(m.member), m.grantor, m.admin_option, m.inherit_option, m.set_option
    FROM pg_auth_members m WHERE m.roleid = r.oid AND EXISTS (
        SELECT FROM pg_shdescription c
        WHERE c.objoid = r.oid AND c.classoid = 'pg_authid'::regclass AND c.description LIKE '%: user')
    OFFSET 0) x
