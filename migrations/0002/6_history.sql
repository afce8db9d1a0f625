-- A filter that is SQL NULL gives every row and one that is JSON null gives none, so the history tells them apart.

ALTER TABLE permsync.history ADD old_json_nulls text[], ADD new_json_nulls text[];
COMMENT ON COLUMN permsync.history.old_json_nulls IS 'The columns that held JSON null. Any other null in old_row was an SQL NULL.';
COMMENT ON COLUMN permsync.history.new_json_nulls IS 'The same for new_row.';
