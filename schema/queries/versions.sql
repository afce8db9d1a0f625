-- For each relation, a number that changes with any catalog row about it. Under OID 0 is a number for
-- the other things that a relation's rows can mention: schemas, routines, types and operators.
SELECT relation, sum(version)::bigint FROM (
    SELECT relation, hashtext(writer::text) FROM (
        SELECT oid, xmin FROM pg_class
        UNION ALL SELECT attrelid, xmin FROM pg_attribute WHERE attnum > 0
        UNION ALL SELECT polrelid, xmin FROM pg_policy
        UNION ALL SELECT ev_class, xmin FROM pg_rewrite
        UNION ALL SELECT adrelid, xmin FROM pg_attrdef
        UNION ALL SELECT indrelid, xmin FROM pg_index
        UNION ALL SELECT tgrelid, xmin FROM pg_trigger
        UNION ALL SELECT ftrelid, xmin FROM pg_foreign_table
        UNION ALL SELECT unnest(ARRAY[inhrelid, inhparent]), xmin FROM pg_inherits
        UNION ALL SELECT conrelid, xmin FROM pg_constraint -- 0 for a domain's
        UNION ALL SELECT 0, xmin FROM pg_type WHERE typrelid = 0 AND typelem = 0
        UNION ALL SELECT 0, xmin FROM pg_operator WHERE oid >= 16384
        UNION ALL SELECT 0, xmin FROM pg_extension
    ) written(relation, writer)
    -- A GRANT writes these rows too, so here the content counts.
    UNION ALL SELECT 0, hash_record((oid, nspname)) FROM pg_namespace WHERE nspname !~ '^pg_(toast_)?temp'
    UNION ALL SELECT 0, hash_record((oid, proname, pronamespace, prosecdef, prosrc, prosqlbody::text)) FROM pg_proc WHERE oid >= 16384
) versions(relation, version)
GROUP BY relation
