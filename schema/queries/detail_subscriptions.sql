-- From PostgreSQL 16 a subscription applies rows as each table's owner, unless it has run_as_owner.
SELECT r.srrelid, s.subname, pg_get_userbyid(CASE WHEN s.subrunasowner THEN s.subowner ELSE c.relowner END), s.subenabled
FROM pg_subscription_rel r
JOIN pg_subscription s ON s.oid = r.srsubid
JOIN pg_class c ON c.oid = r.srrelid
ORDER BY s.subname
