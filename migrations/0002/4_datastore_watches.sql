-- What the worker remembers so that rules follow a renamed column, and so that a partition which leaves
-- a protected table stays closed.

ALTER TABLE permsync.watched_table
    ADD COLUMN columns text NOT NULL DEFAULT '',
    ADD COLUMN numbered_in oid NOT NULL DEFAULT 0,
    ADD COLUMN ancestors regclass[] NOT NULL DEFAULT '{}',
    ADD COLUMN inherited text NOT NULL DEFAULT '';
COMMENT ON COLUMN permsync.watched_table.columns IS 'JSON: the columns that rules name, each with its number and its present name.';
COMMENT ON COLUMN permsync.watched_table.numbered_in IS 'The table''s OID when those numbers were read. A restore changes both.';
COMMENT ON COLUMN permsync.watched_table.ancestors IS 'The protected tables of which it is or was a partition or child; 0 for one that is gone.';
COMMENT ON COLUMN permsync.watched_table.inherited IS 'Hashes of the rules that protect those tables.';
