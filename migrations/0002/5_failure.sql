-- A table of its own, because what fails may be the writing of permsync.problem.
CREATE TABLE permsync.failure (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    since    timestamptz NOT NULL DEFAULT now(),
    message  text NOT NULL
);
COMMENT ON TABLE permsync.failure IS 'Why passes fail. Empty once one has gone through whole.';
COMMENT ON COLUMN permsync.failure.only_row IS 'Keeps the table to one row.';
COMMENT ON COLUMN permsync.failure.since IS 'When the first of them failed.';
COMMENT ON COLUMN permsync.failure.message IS 'The error of the last one.';
