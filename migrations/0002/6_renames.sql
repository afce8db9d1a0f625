-- rename_table and rename_column: an owner renames something together with the rules that name it. Both
-- happen in one statement, so each rule names the same thing afterwards and nobody's access changes.

-- The rules are written as the worker, and the DDL runs as the caller. Two triggers on one view do that
-- with no definer function that an owner could call alone; they fire in name order.
CREATE VIEW permsync.renaming AS
SELECT NULL::regclass AS relation, NULL::name AS old_column, NULL::name AS new_schema, NULL::name AS new_name WHERE false;
COMMENT ON VIEW permsync.renaming IS 'The inside of rename_table and rename_column.';

-- Refuses a rule that applies to more than the renamed table: that other thing would lose the rule.
CREATE PROCEDURE permsync.check_movable(rule jsonb, r permsync.rename)
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    spelled constant text := rule ->> 'fobjeto';
    other text;
BEGIN
    IF rule ->> 'fbase' IS NULL AND EXISTS (SELECT FROM permsync.base WHERE fcodigo <> 'main') THEN
        other := 'other datastores';
    ELSIF permsync.names_table(spelled, r) THEN
        -- A rule goes on binding a table that was renamed away; watched_table has the hash of the rule's object.
        SELECT min(name) INTO other FROM (
            SELECT o.id::regprocedure::text FROM permsync.find_object(spelled) o WHERE o.kind = 'F' AND r.old_column IS NULL
            UNION ALL
            SELECT w.relation::text FROM permsync.watched_table w JOIN pg_class c ON c.oid = w.relation
            WHERE c.oid <> ALL (r.tables) AND strpos(w.rules, '/' || left(encode(sha256(convert_to(spelled, 'UTF8')), 'hex'), 8)) > 0
        ) others(name);
    END IF;
    IF other IS NOT NULL THEN
        RAISE object_in_use USING MESSAGE = format('a rule on %s also applies to %s, so it cannot move', spelled, other),
            HINT = 'Rename with ALTER TABLE, and have an administrator correct the rule.';
    END IF;
END $$;

CREATE FUNCTION permsync.move_rules() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    r permsync.rename := ROW(ARRAY[NEW.relation::oid], NEW.old_column, NEW.new_name::text);
    target record;
    rules text;
    was jsonb;
    changed jsonb;
BEGIN
    SELECT c.relowner, n.nspname INTO target FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.oid = NEW.relation AND c.relkind IN ('r', 'p', 'f', 'v', 'm') AND n.nspname <> 'permsync';
    IF NOT FOUND OR pg_has_role(permsync.caller(), target.relowner, 'USAGE') IS NOT TRUE THEN
        RAISE insufficient_privilege USING MESSAGE = format('must be owner of table or view %s to rename it', NEW.relation);
    END IF;
    IF NEW.old_column IS NULL THEN
        r.new_name := format('%I.%I', coalesce(NEW.new_schema, target.nspname), NEW.new_name);
        IF EXISTS (SELECT FROM permsync.find_object(r.new_name) o WHERE o.kind = 'F') THEN
            RAISE duplicate_function USING MESSAGE = format('a routine is named %s, and the moved rules would apply to it too', r.new_name);
        END IF;
    ELSIF NEW.new_name ~ '^\$|\.\$|\*' THEN
        RAISE invalid_name USING MESSAGE = format('a rule would take the column name %I for an operator or a pattern', NEW.new_name);
    ELSE
        WITH RECURSIVE family(oid) AS (SELECT NEW.relation::oid UNION SELECT inhrelid FROM pg_inherits JOIN family ON inhparent = family.oid)
        SELECT array_agg(oid) INTO r.tables FROM family;
    END IF;

    FOREACH rules IN ARRAY '{usuarioperfil_objetos,objeto_columnas,objeto_restricciones}'::text[] LOOP
        FOR was IN EXECUTE format('SELECT to_jsonb(t) FROM permsync.%I t WHERE coalesce(fbase, ''main'') = ''main'' ORDER BY fid FOR UPDATE', rules) LOOP
            -- Only the columns that change are written, so a JSON null stays one.
            SELECT jsonb_object_agg(key, value) INTO changed FROM jsonb_each(permsync.renamed_rule(was, r)) WHERE value <> was -> key;
            CONTINUE WHEN changed IS NULL;
            CALL permsync.check_movable(was, r);
            EXECUTE format('UPDATE permsync.%I t SET (%s) = (SELECT %2$s FROM jsonb_populate_record(t, $1)) WHERE fid = $2',
                rules, (SELECT string_agg(quote_ident(key), ', ') FROM jsonb_object_keys(changed) key))
            USING changed, (was ->> 'fid')::bigint;
        END LOOP;
    END LOOP;
    RETURN NEW;
END $$;

CREATE FUNCTION permsync.run_rename() RETURNS trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF NEW.old_column IS NOT NULL THEN
        EXECUTE format('ALTER TABLE %s RENAME %I TO %I', NEW.relation, NEW.old_column, NEW.new_name);
        RETURN NULL;
    END IF;
    IF NEW.new_name <> (SELECT relname FROM pg_class WHERE oid = NEW.relation) THEN
        EXECUTE format('ALTER TABLE %s RENAME TO %I', NEW.relation, NEW.new_name);
    END IF;
    IF NEW.new_schema IS NOT NULL THEN
        EXECUTE format('ALTER TABLE %s SET SCHEMA %I', NEW.relation, NEW.new_schema);
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER move_rules INSTEAD OF INSERT ON permsync.renaming FOR EACH ROW EXECUTE FUNCTION permsync.move_rules();
CREATE TRIGGER run_rename INSTEAD OF INSERT ON permsync.renaming FOR EACH ROW EXECUTE FUNCTION permsync.run_rename();

CREATE FUNCTION permsync.rename_table("table" regclass, new_name name, new_schema name DEFAULT NULL) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    INSERT INTO permsync.renaming VALUES ("table", NULL, rename_table.new_schema, rename_table.new_name);
END $$;
COMMENT ON FUNCTION permsync.rename_table IS 'Renames or moves one of the caller''s tables or views, together with the rules that name it.';

CREATE FUNCTION permsync.rename_column("table" regclass, old_name name, new_name name) RETURNS void
LANGUAGE plpgsql STRICT SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF (SELECT array_agg(attname) FROM pg_attribute WHERE attrelid = "table" AND attname IN (old_name, new_name)) = ARRAY[new_name] THEN
        RAISE undefined_column USING MESSAGE = format('%s has no column %I', "table", old_name), HINT = format(
            'If it is renamed already, first run ALTER TABLE %s RENAME %I TO %I, in the same transaction.', "table", new_name, old_name);
    END IF;
    INSERT INTO permsync.renaming VALUES ("table", old_name, NULL, rename_column.new_name);
END $$;
COMMENT ON FUNCTION permsync.rename_column IS 'Renames a column of one of the caller''s tables or views, together with the rules that name it.';

REVOKE ALL ON FUNCTION permsync.move_rules, permsync.run_rename FROM PUBLIC;
REVOKE ALL ON PROCEDURE permsync.check_movable FROM PUBLIC;
GRANT EXECUTE ON FUNCTION permsync.rename_table, permsync.rename_column TO PUBLIC;
GRANT INSERT ON permsync.renaming TO PUBLIC;
