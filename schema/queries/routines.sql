-- Only the bodies of the application's routines are read. Languages 12 and 13 are internal and C.
SELECT 'pg_proc', p.oid,
       CASE p.prokind WHEN 'f' THEN 'function' WHEN 'p' THEN 'procedure' ELSE 'aggregate' END,
       n.nspname, p.proname, pg_get_userbyid(p.proowner), pg_has_role(current_user, p.proowner, 'USAGE'),
       array_to_string(coalesce(p.proacl, acldefault('f', p.proowner)), ' '),
       p.in_extension,
       oidvectortypes(p.proargtypes), ARRAY(SELECT unnest(p.proargtypes)),
       p.prosecdef, p.provolatile = 'v', p.prorettype = 'boolean'::regtype AND NOT p.proretset,
       p.prorettype IN ('trigger'::regtype, 'event_trigger'::regtype),
       coalesce((SELECT substr(s, 13) FROM unnest(p.proconfig) s WHERE s LIKE 'search\_path=%'), ''),
       p.proparallel = 's',
       p.proallargtypes || p.prorettype,
       CASE WHEN p.in_extension OR p.prolang IN (12, 13) OR n.nspname = 'permsync' THEN ''
            ELSE (SELECT lanname FROM pg_language WHERE oid = p.prolang) END,
       CASE WHEN p.in_extension OR n.nspname = 'permsync' THEN '' ELSE p.prosrc END
FROM (SELECT *, oid IN (SELECT objid FROM pg_depend WHERE classid = 'pg_proc'::regclass AND deptype IN ('e', 'i')) AS in_extension
      FROM pg_proc
      WHERE oid >= 16384 OR oid = ANY (ARRAY(
          SELECT objid FROM pg_shdepend
          WHERE dbid = (SELECT oid FROM pg_database WHERE datname = current_database())
            AND classid = 'pg_proc'::regclass AND objid < 16384))
      OFFSET 0) p
JOIN pg_namespace n ON n.oid = p.pronamespace AND n.nspname NOT LIKE 'pg\_temp%'
