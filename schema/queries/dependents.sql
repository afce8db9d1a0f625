-- Policies, triggers, defaults and rules have no schema of their own, so their table's counts.
SELECT DISTINCT pg_describe_object(d.classid, d.objid, d.objsubid)
FROM pg_depend d, pg_identify_object(d.refclassid, d.refobjid, 0) used, pg_identify_object_as_address(d.classid, d.objid, 0) dependent
WHERE d.deptype IN ('n', 'a') AND d.refobjid >= 16384 AND used.schema = 'permsync'
  AND dependent.object_names[1] <> 'permsync' AND dependent.type <> 'event trigger'
  AND NOT (dependent.type = 'policy' AND dependent.object_names[3] LIKE 'permsync:%')
  AND dependent.type <> 'publication relation'
ORDER BY 1
