-- permsync plan b7d26ede5302c85a: 18 statements in 2 transactions.
-- Hazards: removes access (2), takes a lock (7), ends connections (1).
-- To apply exactly this: permsync reconcile --expect b7d26ede5302c85a
-- Problem: policies of public.sale: the change is delayed: another transaction holds a lock. Fix: end the transaction that holds the lock, or wait for it

SET client_encoding = 'UTF8';
SET ROLE worker;
SET search_path = pg_catalog, pg_temp;
SET lock_timeout = '100ms';
SET statement_timeout = '10min';
SET client_min_messages = warning;

BEGIN;

-- == Bookkeeping ==
-- an open connection would outlive the login or profile that its user has lost
INSERT INTO permsync.eviction VALUES ('ana') ON CONFLICT DO NOTHING;

-- == Memberships ==
-- no row in force gives them profile NORTH
-- Hazard: removes access
REVOKE ps_north FROM ana;

-- == Privileges ==
-- users must be able to connect
GRANT CONNECT ON DATABASE app TO "ps:users";
-- needed by usuarioperfil_objetos (NORTH, line, SELECT)
-- needed by usuarioperfil_objetos (SOUTH, line, SELECT)
GRANT USAGE ON SCHEMA public TO ps_north, ps_south;
-- usuarioperfil_objetos (SOUTH, line, SELECT)
GRANT SELECT ON TABLE public.line TO ps_south;

-- == Bookkeeping ==
-- so that renaming a protected table does not open it
INSERT INTO permsync.watched_table (relation, schema_name, table_name, rules) VALUES
    ('public.line', 'public', 'line', ''),
    ('public.sale', 'public', 'sale', '')
  ON CONFLICT (relation) DO UPDATE SET schema_name = excluded.schema_name, table_name = excluded.table_name,
    rules = excluded.rules;

-- == Memberships ==
-- usuario_perfiles (ana, SOUTH)
GRANT ps_south TO ana;

-- == Bookkeeping ==
-- changes nothing, but makes open connections drop plans made under former memberships
CREATE SCHEMA "permsync:flush";
DROP SCHEMA "permsync:flush";

-- == Row security ==
-- no row gives this policy any more
-- Hazard: takes a lock
-- Hazard: removes access
DROP POLICY "permsync:old" ON public.line;
-- usuarioperfil_objetos (NORTH, line, SELECT)
-- Hazard: takes a lock
CREATE POLICY "permsync:select:north:f593a192bcd9" ON public.line FOR SELECT TO ps_north
    USING (store = 1);
-- usuarioperfil_objetos (SOUTH, line, SELECT)
-- Hazard: takes a lock
CREATE POLICY "permsync:select:south:dfefddef6c58" ON public.line FOR SELECT TO ps_south
    USING (store = 2);
-- roles outside permsync keep their rows
-- Hazard: takes a lock
CREATE POLICY "permsync:outside:select:2de90607913c" ON public.line FOR SELECT TO pg_read_all_data
    USING (true);
CREATE POLICY "permsync:outside:insert:b21b51daf1ea" ON public.line FOR INSERT TO pg_write_all_data
    WITH CHECK (true);
CREATE POLICY "permsync:outside:update:b21b51daf1ea" ON public.line FOR UPDATE TO pg_write_all_data
    USING (true);
CREATE POLICY "permsync:outside:delete:b21b51daf1ea" ON public.line FOR DELETE TO pg_write_all_data
    USING (true);
-- lets permsync notice if someone edits the policies
CALL permsync.seal_policies('public.line', 'permsync:select:north:f593a192bcd9',
    'permsync:select:south:dfefddef6c58', 'permsync:outside:select:2de90607913c',
    'permsync:outside:insert:b21b51daf1ea', 'permsync:outside:update:b21b51daf1ea',
    'permsync:outside:delete:b21b51daf1ea');

COMMIT;

BEGIN;

-- == Roles ==
-- an open connection would outlive the login or profile that its user has lost
-- Hazard: ends connections
CALL permsync.evict();

COMMIT;
