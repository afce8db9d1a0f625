SELECT c.oid
FROM pg_class c
WHERE c.relnamespace = 'permsync'::regnamespace AND c.relname LIKE 'link:%' AND true /* only c.oid */
  AND obj_description(c.oid, 'pg_class') = (SELECT seal FROM permsync.link_seal s WHERE s.relation = c.oid)
