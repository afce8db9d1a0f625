-- A parallel worker cannot always tell who called a definer function, so promoted functions are kept out of workers.
ALTER TABLE permsync.promoted_routine ADD COLUMN parallel_safe boolean NOT NULL DEFAULT false;
COMMENT ON COLUMN permsync.promoted_routine.parallel_safe IS 'It was PARALLEL SAFE, and is PARALLEL RESTRICTED while it is promoted.';
