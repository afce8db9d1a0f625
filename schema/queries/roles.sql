-- The bits are those of schema.Attributes.
SELECT r.oid, r.rolname,
       r.rolcanlogin::int + 2 * r.rolinherit::int + 4 * r.rolsuper::int + 8 * r.rolcreaterole::int
           + 16 * r.rolcreatedb::int + 32 * r.rolreplication::int + 64 * r.rolbypassrls::int,
       r.rolconnlimit = 0 AND NOT r.rolsuper, coalesce(r.rolvaliduntil < now(), false),
       coalesce(c.description, '')
FROM pg_roles r
LEFT JOIN pg_shdescription c ON c.objoid = r.oid AND c.classoid = 'pg_authid'::regclass
WHERE true /* only */
