-- How a rename changes the text of a rule.

-- One rename. Renaming a column also renames it in the table's children.
CREATE TYPE permsync.rename AS (
    tables     oid[],
    old_table  text, -- its former name, quoted and with its schema; NULL unless the table is renamed already
    old_column name, -- NULL when the table itself is renamed
    new_name   text  -- the column's name, or the table's as a rule spells it
);

CREATE FUNCTION permsync.names_table(spelled text, r permsync.rename) RETURNS boolean
LANGUAGE sql STABLE
RETURN CASE WHEN r.old_table IS NULL THEN EXISTS (SELECT FROM permsync.find_object(spelled) o WHERE o.kind <> 'F' AND o.id = ANY (r.tables))
            ELSE EXISTS (
                SELECT FROM regexp_match(spelled, '^\s*(?:("(?:[^"]|"")+"|[^\s".()*]+)\s*\.\s*)?("(?:[^"]|"")+"|[^\s".()*]+)\s*$') part
                WHERE quote_ident(coalesce(permsync.fold_name(part[1]), 'public')) || '.' || quote_ident(permsync.fold_name(part[2])) = r.old_table
                  AND NOT EXISTS (SELECT FROM permsync.find_object(spelled))) END;

-- A rule may spell a column in another case, unless some column is spelled exactly so.
CREATE FUNCTION permsync.renamed_column(spelled text, r permsync.rename) RETURNS text
LANGUAGE sql STABLE
RETURN CASE WHEN spelled = r.old_column::text COLLATE "default" OR lower(spelled) = lower(r.old_column::text COLLATE "default")
                 AND NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = r.tables[1] AND attname = spelled)
            THEN r.new_name ELSE spelled END;

-- The operand of $visible: "schema.table.column".
CREATE FUNCTION permsync.renamed_parent(spelled text, r permsync.rename) RETURNS text
LANGUAGE sql STABLE
RETURN coalesce((
    SELECT CASE WHEN r.old_column IS NULL THEN r.new_name || '.' || part[2]
                WHEN permsync.renamed_column(permsync.fold_name(part[2]), r) = r.new_name THEN part[1] || '.' || quote_ident(r.new_name) END
    FROM regexp_match(spelled, '^(.*)\.\s*("(?:[^"]|"")+"|[^\s".]+)\s*$') part
    WHERE permsync.names_table(part[1], r)), spelled);

-- Rewrites one part of a filter. own says whether the columns in it are those of the renamed table, and
-- is_condition whether its keys are columns, as at the top, or operators, as under a column.
CREATE FUNCTION permsync.renamed_filter(node jsonb, r permsync.rename, own boolean, is_condition boolean) RETURNS jsonb
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    result jsonb := '{}';
    key text;
    value jsonb;
    column_name text;
BEGIN
    IF jsonb_typeof(node) = 'array' THEN
        RETURN (SELECT coalesce(jsonb_agg(permsync.renamed_filter(item, r, own, is_condition) ORDER BY place), '[]')
                FROM jsonb_array_elements(node) WITH ORDINALITY items(item, place));
    ELSIF jsonb_typeof(node) IS DISTINCT FROM 'object' THEN
        RETURN node;
    END IF;
    FOR key, value IN SELECT * FROM jsonb_each(node) LOOP
        -- "name.$ne" is short for "name": {"$ne": ...}.
        column_name := CASE WHEN is_condition AND key NOT LIKE '$%' AND NOT (key = 'args' AND node ? '$fn')
                            THEN regexp_replace(key, '\.\$\w+$', '') END;
        CASE coalesce(substring(key FROM '\.(\$\w+)$'), key)
        WHEN '$col' THEN
            value := CASE WHEN own AND jsonb_typeof(value) = 'string' THEN to_jsonb(permsync.renamed_column(value #>> '{}', r)) ELSE value END;
        WHEN '$visible' THEN
            value := CASE WHEN jsonb_typeof(value) = 'string' THEN to_jsonb(permsync.renamed_parent(value #>> '{}', r))
                          WHEN jsonb_typeof(value -> 'parent') = 'string' THEN value || jsonb_build_object('parent', permsync.renamed_parent(value ->> 'parent', r))
                          ELSE value END;
        WHEN '$linked' THEN
            IF permsync.names_table(value ->> 'table', r) THEN
                value := value || jsonb_strip_nulls(jsonb_build_object(
                    'table', CASE WHEN r.old_column IS NULL THEN r.new_name END,
                    'column', permsync.renamed_column(value ->> 'column', r),
                    'user', permsync.renamed_column(value ->> 'user', r)));
                IF value ? 'where' THEN
                    value := jsonb_set(value, '{where}', permsync.renamed_filter(value -> 'where', r, true, true));
                END IF;
            END IF;
        ELSE
            value := permsync.renamed_filter(value, r, own, is_condition AND key IN ('$and', '$or', '$not'));
        END CASE;
        IF own AND column_name IS NOT NULL THEN
            key := permsync.renamed_column(column_name, r) || substr(key, length(column_name) + 1);
        END IF;
        -- The second of two equal keys would replace the first, and so drop a condition.
        IF result ? key THEN
            RAISE duplicate_column USING MESSAGE = format('a filter would have two conditions named %I', key),
                HINT = 'An administrator must correct that rule first.';
        END IF;
        result := result || jsonb_build_object(key, value);
    END LOOP;
    RETURN result;
END $$;

-- Takes a row of any of the three tables of rules, as JSON.
CREATE FUNCTION permsync.renamed_rule(rule jsonb, r permsync.rename) RETURNS jsonb
LANGUAGE sql STABLE
RETURN (
    SELECT jsonb_object_agg(key, CASE
        WHEN key LIKE 'ffiltro%' THEN permsync.renamed_filter(value, r, own, true)
        WHEN NOT own OR value = 'null' THEN value
        WHEN key = 'fobjeto' AND r.old_column IS NULL THEN to_jsonb(r.new_name)
        WHEN key = 'fcolumna' THEN to_jsonb(permsync.renamed_column(value #>> '{}', r))
        WHEN key = 'fcolumnas' THEN to_jsonb(ARRAY(SELECT permsync.renamed_column(c, r) FROM jsonb_array_elements_text(value) c))
        ELSE value END)
    FROM permsync.names_table(rule ->> 'fobjeto', r) own, jsonb_each(rule));

REVOKE ALL ON FUNCTION permsync.names_table, permsync.renamed_column, permsync.renamed_parent, permsync.renamed_filter,
    permsync.renamed_rule FROM PUBLIC;
