SELECT p.polrelid, p.polname, replace(p.polcmd::text, '*', 'rawd'), p.polpermissive,
       ARRAY(SELECT CASE r WHEN 0 THEN '' ELSE pg_get_userbyid(r)::text END FROM unnest(p.polroles) r),
       coalesce(c.description LIKE 'permsync seal %', false),
       coalesce(c.description = NULL /* seal */, false),
       ARRAY(SELECT DISTINCT refobjid FROM pg_depend
             WHERE classid = p.tableoid AND objid = p.oid AND refclassid = 'pg_class'::regclass AND refobjid <> p.polrelid),
       ARRAY(SELECT refobjid FROM pg_depend WHERE classid = p.tableoid AND objid = p.oid AND refclassid = 'pg_proc'::regclass),
       -- Read off the stored tree, since pg_get_expr would lock the table.
       (SELECT coalesce(bool_and(e LIKE '{CONST :consttype 16 %' AND e ~ '[[][ 0]* 1 [ 0]*]'), false)
        FROM (VALUES (p.polqual::text), (p.polwithcheck::text)) v(e) WHERE e IS NOT NULL)
FROM pg_policy p
LEFT JOIN pg_description c ON (c.objoid, c.classoid, c.objsubid) = (p.oid, 'pg_policy'::regclass, 0)
WHERE true /* only p.polrelid */
ORDER BY p.polrelid, p.polname
