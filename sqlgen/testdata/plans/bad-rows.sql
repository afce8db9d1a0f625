-- permsync plan 3b56aee95d23161c: 7 statements in 1 transaction.
-- To apply exactly this: permsync reconcile --expect 3b56aee95d23161c
-- Who gains and who loses what:
--   Nobody's access changes.
-- In sum (not every role on a line gets every object on it), it will:
--   create helper role ps:profiles
--   add role ps_clerk to role ps:profiles
--   grant CONNECT on database app to role ps:users
--   grant USAGE on schema public to role ps_clerk
--   grant INSERT on table public.line to role ps_clerk
-- Problem: objeto_restricciones (sale, SELECT): public.sale has no column "shop", so SELECT on public.sale is withdrawn. Fix: add the column or correct its name
-- Problem: usuario (pg_ana): the name is reserved by PostgreSQL, so the user gets no profiles. Fix: give the user another code
-- Problem: usuarioperfil_objetos (CLERK, line, SELECT): the filter is malformed: for column store, "five" is not a valid integer, so the row grants nothing on public.line. Fix: correct ffiltro
-- Problem: usuarioperfil_objetos (CLERK, nowhere, SELECT): public.nowhere does not exist, so the row grants nothing. Fix: create it, correct the name or delete the row
-- Problem: usuarioperfil_objetos (CLERK, theirs, SELECT): the worker does not inherit from app_owner, the owner of public.theirs, so the row grants nothing on public.theirs. Fix: run `permsync doctor` as worker, which prints the SQL for a safe way to reach it

SET client_encoding = 'UTF8';
SET ROLE worker;
SET search_path = pg_catalog, pg_temp;
SET lock_timeout = '100ms';
SET statement_timeout = '10min';
SET client_min_messages = warning;
SET permsync.applying = on;

BEGIN;

-- == Roles ==
-- every profile is a member of this role, so that one policy can serve them all
CREATE ROLE "ps:profiles";
COMMENT ON ROLE "ps:profiles" IS 'permsync(ps_): profiles of main';

-- == Memberships ==
-- every profile is a member of this role, so that one policy can serve them all
GRANT "ps:profiles" TO ps_clerk;

-- == Privileges ==
-- users must be able to connect
GRANT CONNECT ON DATABASE app TO "ps:users";
-- needed by usuarioperfil_objetos (CLERK, line, INSERT)
GRANT USAGE ON SCHEMA public TO ps_clerk;
-- usuarioperfil_objetos (CLERK, line, INSERT)
GRANT INSERT ON TABLE public.line TO ps_clerk;

-- == Bookkeeping ==
-- so that renaming a protected table or column, or detaching a partition, does not open it
INSERT INTO permsync.watched_table (relation, schema_name, table_name, rules, columns, numbered_in, ancestors, inherited) VALUES
    ('public.line', 'public', 'line', '', '{"last":4,"columns":[{"written":"store","name":"store","number":2,"rules":["1d8515b0"]}]}', '16387', '{}', ''),
    ('public.sale', 'public', 'sale', '805c9bd6/1f7101fe', '', '0', '{}', '')
  ON CONFLICT (relation) DO UPDATE SET schema_name = excluded.schema_name, table_name = excluded.table_name,
    rules = excluded.rules, columns = excluded.columns, numbered_in = excluded.numbered_in,
    ancestors = excluded.ancestors, inherited = excluded.inherited;

COMMIT;
