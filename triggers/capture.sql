
DECLARE
    -- How a row's text spells a column that holds JSON null. An SQL NULL is an empty field.
    json_null constant text := '[(,]null[,)]';
    old_nulls text[];
    new_nulls text[];
BEGIN
    IF TG_OP = 'UPDATE' AND OLD *= NEW THEN
        RETURN NULL;
    END IF;
    -- to_jsonb spells both nulls alike. A column held JSON null if setting it to SQL NULL changes the row.
    IF OLD::text ~ json_null THEN
        SELECT array_agg(key ORDER BY key) INTO old_nulls FROM jsonb_each(to_jsonb(OLD))
        WHERE value = 'null' AND jsonb_populate_record(OLD, jsonb_build_object(key, NULL)) *<> OLD;
    END IF;
    IF NEW::text ~ json_null THEN
        SELECT array_agg(key ORDER BY key) INTO new_nulls FROM jsonb_each(to_jsonb(NEW))
        WHERE value = 'null' AND jsonb_populate_record(NEW, jsonb_build_object(key, NULL)) *<> NEW;
    END IF;
    INSERT INTO permsync.history (table_name, operation, old_row, new_row, old_json_nulls, new_json_nulls)
    VALUES (TG_TABLE_NAME, TG_OP, to_jsonb(OLD), to_jsonb(NEW), old_nulls, new_nulls);
    PERFORM permsync.announce(recheck => false);
    RETURN NULL;
END
