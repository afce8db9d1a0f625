-- The checksum is that of permsync.fingerprint, which wrote it. Calling that for each policy would take twice as long.
WITH policies AS MATERIALIZED (
    SELECT p.oid, p.polrelid, p.polname, p.polcmd, p.polpermissive, p.polroles, p.polqual::text, p.polwithcheck::text
    FROM pg_policy p WHERE true /* only p.polrelid */
), depends AS MATERIALIZED (
    SELECT p.oid, p.polrelid, d.refclassid, d.refobjid, d.refobjsubid
    FROM policies p JOIN pg_depend d ON d.classid = 'pg_policy'::regclass AND d.objid = p.oid
), names AS MATERIALIZED (
    -- Tables and columns are nearly all of it, and joining is much quicker than pg_identify_object's look-ups.
    SELECT r.*, coalesce(quote_ident(n.nspname) || '.' || quote_ident(c.relname) || coalesce('.' || quote_ident(a.attname), ''),
                         (pg_identify_object(r.refclassid, r.refobjid, r.refobjsubid)).identity) COLLATE "C" AS identity
    FROM (SELECT DISTINCT refclassid, refobjid, refobjsubid FROM depends) r
    LEFT JOIN pg_class c ON r.refclassid = 'pg_class'::regclass AND c.oid = r.refobjid
    LEFT JOIN pg_namespace n ON n.oid = c.relnamespace
    LEFT JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum = r.refobjsubid
), uses AS MATERIALIZED (
    SELECT oid, string_agg(identity, ',' ORDER BY identity) AS names,
           array_agg(DISTINCT refobjid) FILTER (WHERE refclassid = 'pg_class'::regclass AND refobjid <> polrelid) AS relations,
           array_agg(refobjid) FILTER (WHERE refclassid = 'pg_proc'::regclass) AS routines
    FROM depends JOIN names USING (refclassid, refobjid, refobjsubid)
    GROUP BY oid
)
SELECT p.polrelid, p.polname, replace(p.polcmd::text, '*', 'rawd'), p.polpermissive,
       ARRAY(SELECT CASE r WHEN 0 THEN '' ELSE pg_get_userbyid(r)::text END FROM unnest(p.polroles) r),
       coalesce(c.description LIKE 'permsync seal %', false),
       coalesce(c.description = 'permsync seal ' || left(encode(sha256(convert_to(
           concat(p.polname, p.polqual, '/', p.polwithcheck, u.names), 'UTF8')), 'hex'), 24), false),
       coalesce(u.relations, '{}'), coalesce(u.routines, '{}'),
       -- Whether its conditions are the constant true. Read off the stored tree, since pg_get_expr would lock the table.
       coalesce(p.polqual, p.polwithcheck) IS NOT NULL
           AND coalesce(p.polqual LIKE '{CONST :consttype 16 %' AND p.polqual ~ '[[][ 0]* 1 [ 0]*]', true)
           AND coalesce(p.polwithcheck LIKE '{CONST :consttype 16 %' AND p.polwithcheck ~ '[[][ 0]* 1 [ 0]*]', true)
FROM policies p
LEFT JOIN uses u USING (oid)
LEFT JOIN pg_description c ON (c.objoid, c.classoid, c.objsubid) = (p.oid, 'pg_policy'::regclass, 0)
ORDER BY p.polrelid, p.polname
