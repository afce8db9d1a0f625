-- rename_table and rename_column: an owner renames something together with the rules that name it. Both
-- happen in one statement, so each rule names the same thing afterwards and nobody gains access. After a
-- plain rename they only move the rules, and only if the worker's notes show that it is the same thing.

-- The rules are written as the worker, and the DDL runs as the caller. Two triggers on one view do that
-- with no definer function that an owner could call alone; they fire in name order.
CREATE VIEW permsync.renaming AS
SELECT NULL::regclass AS relation, NULL::text AS old_table, NULL::name AS old_column, NULL::name AS new_schema, NULL::name AS new_name WHERE false;
COMMENT ON VIEW permsync.renaming IS 'The inside of rename_table and rename_column.';

-- watched_table lists the rules that bind a table by hashes, which end with that of the rule's object.
CREATE FUNCTION permsync.has_rule_on(w permsync.watched_table, spelled text) RETURNS boolean
LANGUAGE sql STABLE
RETURN strpos(w.rules, '/' || left(encode(sha256(convert_to(spelled, 'UTF8')), 'hex'), 8)) > 0;

-- The columns that rules follow, from watched_table: each name as the rules write it, and the column's present name.
CREATE FUNCTION permsync.followed_columns(tables oid[]) RETURNS TABLE (relation regclass, written text, present name)
LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT w.relation, note.written, a.attname
    FROM permsync.watched_table w, jsonb_to_recordset(nullif(w.columns, '')::jsonb -> 'columns') note(written text, number smallint), pg_attribute a
    WHERE w.relation::oid = ANY (tables) AND w.numbered_in = w.relation::oid AND a.attrelid = w.relation::oid AND a.attnum = note.number
      AND NOT a.attisdropped AND lower(a.attname::text COLLATE "default") <> lower(note.written);
END;

-- Says whether the rename has happened already, and fails if the worker cannot confirm that.
CREATE FUNCTION permsync.is_renamed(relation regclass, r permsync.rename) RETURNS boolean
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    confirmed boolean;
BEGIN
    IF r.old_table IS NOT NULL THEN
        SELECT format('%I.%I', w.schema_name, w.table_name) = r.old_table OR EXISTS (
            SELECT FROM (SELECT fobjeto FROM permsync.usuarioperfil_objetos UNION SELECT fobjeto FROM permsync.objeto_columnas
                         UNION SELECT fobjeto FROM permsync.objeto_restricciones) rules
            WHERE permsync.has_rule_on(w, fobjeto) AND permsync.names_table(fobjeto, r))
        INTO confirmed FROM permsync.watched_table w WHERE w.relation = is_renamed.relation;
    ELSIF r.old_column IS NULL OR EXISTS (SELECT FROM pg_attribute WHERE attrelid = relation AND attname = r.old_column) THEN
        RETURN false;
    ELSE
        SELECT bool_and(f.present = r.new_name::name) INTO confirmed
        FROM permsync.followed_columns(r.tables) f WHERE permsync.renamed_column(f.written, r) = r.new_name;
    END IF;
    IF confirmed IS NOT TRUE THEN
        RAISE undefined_object USING
            MESSAGE = format('%s does not exist, and permsync has no record that it is now %s', coalesce(r.old_table, r.old_column), r.new_name),
            HINT = 'If it is, rename it back and call this function, in one transaction.';
    END IF;
    RETURN true;
END $$;

-- Refuses a rule that applies to more than the renamed table: that other thing would lose the rule.
CREATE PROCEDURE permsync.check_movable(rule jsonb, r permsync.rename)
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    spelled constant text := rule ->> 'fobjeto';
    other text;
BEGIN
    -- A rewritten rule goes by its names again, which would change its meaning where two columns swapped theirs.
    SELECT format('the former column %I of %s', f.written, f.relation) INTO other
    FROM permsync.followed_columns(r.tables || ARRAY(SELECT id FROM permsync.find_object(spelled))) f
    JOIN pg_attribute a ON a.attrelid = f.relation AND lower(a.attname::text COLLATE "default") = lower(f.written);
    IF other IS NULL AND rule ->> 'fbase' IS NULL AND EXISTS (SELECT FROM permsync.base WHERE fcodigo <> 'main') THEN
        other := 'other datastores';
    ELSIF other IS NULL AND permsync.names_table(spelled, r) THEN
        -- A rule goes on binding a table that was renamed away.
        SELECT min(name) INTO other FROM (
            SELECT o.id::regprocedure::text FROM permsync.find_object(spelled) o WHERE o.kind = 'F' AND r.old_column IS NULL
            UNION ALL
            SELECT w.relation::text FROM permsync.watched_table w JOIN pg_class c ON c.oid = w.relation
            WHERE c.oid <> ALL (r.tables) AND permsync.has_rule_on(w, spelled)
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
    r permsync.rename := ROW(ARRAY[NEW.relation::oid], NEW.old_table, NEW.old_column, NEW.new_name::text);
    target record;
    rules text;
    was jsonb;
    changed jsonb;
    written integer;
    is_renamed boolean;
BEGIN
    SELECT c.relowner, n.nspname INTO target FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.oid = NEW.relation AND c.relkind IN ('r', 'p', 'f', 'v', 'm') AND c.relpersistence <> 't' AND n.nspname <> 'permsync';
    IF NOT FOUND OR pg_has_role(permsync.caller(), target.relowner, 'USAGE') IS NOT TRUE THEN
        RAISE insufficient_privilege USING MESSAGE = format('must be owner of table or view %s to rename it', NEW.relation);
    END IF;
    IF NEW.old_column IS NULL THEN
        r.new_name := format('%I.%I', coalesce(NEW.new_schema, target.nspname), NEW.new_name);
        IF NEW.old_table IS NOT NULL THEN -- no DDL follows, so the rules must get the name that the table has
            r.new_name := NEW.relation::text;
        END IF;
        IF EXISTS (SELECT FROM permsync.find_object(r.new_name) o WHERE o.kind = 'F') THEN
            RAISE duplicate_function USING MESSAGE = format('a routine is named %s, and the moved rules would apply to it too', r.new_name);
        END IF;
    ELSIF NEW.old_table IS NOT NULL THEN
        RAISE invalid_parameter_value USING MESSAGE = 'a table and a column cannot be renamed at once';
    ELSIF NEW.new_name ~ '^\$|\.\$|\*' THEN
        RAISE invalid_name USING MESSAGE = format('a rule would take the column name %I for an operator or a pattern', NEW.new_name);
    ELSE
        WITH RECURSIVE family(oid) AS (SELECT NEW.relation::oid UNION SELECT inhrelid FROM pg_inherits JOIN family ON inhparent = family.oid)
        SELECT array_agg(oid) INTO r.tables FROM family;
    END IF;
    is_renamed := permsync.is_renamed(NEW.relation, r);

    -- Only the rows that change are locked, so that an owner's open transaction holds up no other rule.
    FOREACH rules IN ARRAY '{usuarioperfil_objetos,objeto_columnas,objeto_restricciones}'::text[] LOOP
        FOR was IN EXECUTE format('SELECT to_jsonb(t) FROM permsync.%I t WHERE coalesce(fbase, ''main'') = ''main'' ORDER BY fid', rules) LOOP
            -- Only the columns that change are written, so a JSON null stays one.
            SELECT jsonb_object_agg(key, value) INTO changed FROM jsonb_each(permsync.renamed_rule(was, r)) WHERE value <> was -> key;
            CONTINUE WHEN changed IS NULL;
            CALL permsync.check_movable(was, r);
            EXECUTE format('UPDATE permsync.%I t SET (%s) = (SELECT %2$s FROM jsonb_populate_record(t, $1)) WHERE fid = $2 AND to_jsonb(t) = $3',
                rules, (SELECT string_agg(quote_ident(key), ', ') FROM jsonb_object_keys(changed) key))
            USING changed, (was ->> 'fid')::bigint, was;
            GET DIAGNOSTICS written = ROW_COUNT;
            IF written = 0 THEN
                RAISE serialization_failure USING MESSAGE = format('someone changed a rule on %s meanwhile; try again', was ->> 'fobjeto');
            END IF;
        END LOOP;
    END LOOP;
    IF is_renamed THEN
        RETURN NULL; -- which skips the next trigger
    END IF;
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

-- It has no search_path of its own, so that it finds the table as the caller's DDL would.
CREATE FUNCTION permsync.rename_table("table" text, new_name name, new_schema name DEFAULT NULL) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    relation pg_catalog.regclass := pg_catalog.to_regclass("table");
    parts pg_catalog.text[] := pg_catalog.array_cat('{public}', pg_catalog.parse_ident("table"));
    old_schema pg_catalog.text := parts[pg_catalog.cardinality(parts) OPERATOR(pg_catalog.-) 1];
    old_table pg_catalog.text;
BEGIN
    IF relation IS NULL THEN
        old_table := pg_catalog.format('%I.%I', old_schema, parts[pg_catalog.cardinality(parts)]);
        relation := pg_catalog.format('%I.%I', coalesce(new_schema, old_schema), new_name)::pg_catalog.regclass;
    END IF;
    INSERT INTO permsync.renaming VALUES (relation, old_table, NULL, new_schema, new_name);
END $$;
COMMENT ON FUNCTION permsync.rename_table IS 'Renames or moves one of the caller''s tables or views, together with the rules that name it.';

CREATE FUNCTION permsync.rename_column("table" regclass, old_name name, new_name name) RETURNS void
LANGUAGE plpgsql STRICT SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    INSERT INTO permsync.renaming VALUES ("table", NULL, old_name, NULL, new_name);
END $$;
COMMENT ON FUNCTION permsync.rename_column IS 'Renames a column of one of the caller''s tables or views, together with the rules that name it.';

REVOKE ALL ON FUNCTION permsync.has_rule_on, permsync.followed_columns, permsync.is_renamed, permsync.move_rules, permsync.run_rename FROM PUBLIC;
REVOKE ALL ON PROCEDURE permsync.check_movable FROM PUBLIC;
GRANT EXECUTE ON FUNCTION permsync.rename_table, permsync.rename_column TO PUBLIC;
GRANT INSERT ON permsync.renaming TO PUBLIC;
