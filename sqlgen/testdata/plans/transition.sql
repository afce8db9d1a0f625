-- permsync plan f4e88ccb8056d174: 40 statements in 8 transactions.
-- Hazards: takes a lock (14), removes access (4), ends connections (1), drops a role (1).
-- To apply exactly this: permsync reconcile --expect f4e88ccb8056d174
-- Who gains and who loses what:
--   ~ 1 user (ana) gets a different filter for SELECT on public.line, public.sale
-- In sum (not every role on a line gets every object on it), it will:
--   remove user ana from role ps_north
--   end connections in the cluster of datastore main for role ana
--   drop old policies from 2 tables (public.line, public.sale)
--   drop 3 temporary roles (ps:new:ps_north, ps:new:ps_south, ps:old:ps_north)
--   create 4 helper roles (ps:new:ps_north, ps:new:ps_south, ps:old:ps_north and 1 more)
--   add 2 roles (ps_north, ps_south) to role ps:profiles
--   create a policy FOR SELECT on 2 tables (public.line, public.sale) for role ps_north: USING (store = 1)
--   create a policy FOR SELECT on 2 tables (public.line, public.sale) for role ps_south: USING (store = 2)
--   create a policy FOR SELECT on 2 tables (public.line, public.sale) for role pg_read_all_data: USING (true)
--   grant CONNECT on database app to role ps:users
--   grant USAGE on schema public to 2 roles (ps_north, ps_south)
--   grant SELECT on 2 tables (public.line, public.sale) to role ps_south
--   add user ana to role ps_south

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
GRANT "ps:profiles" TO ps_north, ps_south;

-- == Roles ==
-- several tables change together with their users' profiles: transition roles let one transaction change them all
CREATE ROLE "ps:old:ps_north";
COMMENT ON ROLE "ps:old:ps_north" IS 'permsync(ps_): bridge of main';

-- == Memberships ==
-- several tables change together with their users' profiles: transition roles let one transaction change them all
GRANT "ps:old:ps_north" TO ps_north;

-- == Roles ==
-- several tables change together with their users' profiles: transition roles let one transaction change them all
CREATE ROLE "ps:new:ps_north";
COMMENT ON ROLE "ps:new:ps_north" IS 'permsync(ps_): bridge of main';
CREATE ROLE "ps:new:ps_south";
COMMENT ON ROLE "ps:new:ps_south" IS 'permsync(ps_): bridge of main';

COMMIT;

BEGIN;

-- == Row security ==
-- several tables change together with their users' profiles: transition roles let one transaction change them all
-- Hazard: takes a lock
ALTER POLICY "permsync:old" ON public.line TO "ps:old:ps_north";
-- usuarioperfil_objetos (NORTH, line, SELECT)
-- Hazard: takes a lock
CREATE POLICY "permsync:select:0ee86e11fdaada54" ON public.line FOR SELECT TO "ps:new:ps_north"
    USING (store = 1);
-- usuarioperfil_objetos (SOUTH, line, SELECT)
-- Hazard: takes a lock
CREATE POLICY "permsync:select:88867a1d3c602688" ON public.line FOR SELECT TO "ps:new:ps_south"
    USING (store = 2);
-- roles outside permsync keep their rows
-- Hazard: takes a lock
CREATE POLICY "permsync:outside:select:2de90607913c" ON public.line FOR SELECT TO pg_read_all_data
    USING (true);
-- lets permsync notice if someone edits the policies
CALL permsync.seal_policies('public.line', 'permsync:select:0ee86e11fdaada54',
    'permsync:select:88867a1d3c602688', 'permsync:outside:select:2de90607913c');

COMMIT;

BEGIN;

-- == Row security ==
-- several tables change together with their users' profiles: transition roles let one transaction change them all
-- Hazard: takes a lock
ALTER POLICY "permsync:old" ON public.sale TO "ps:old:ps_north";
-- usuarioperfil_objetos (NORTH, sale, SELECT)
-- Hazard: takes a lock
CREATE POLICY "permsync:select:0ee86e11fdaada54" ON public.sale FOR SELECT TO "ps:new:ps_north"
    USING (store = 1);
-- usuarioperfil_objetos (SOUTH, sale, SELECT)
-- Hazard: takes a lock
CREATE POLICY "permsync:select:88867a1d3c602688" ON public.sale FOR SELECT TO "ps:new:ps_south"
    USING (store = 2);
-- roles outside permsync keep their rows
-- Hazard: takes a lock
CREATE POLICY "permsync:outside:select:2de90607913c" ON public.sale FOR SELECT TO pg_read_all_data
    USING (true);
-- lets permsync notice if someone edits the policies
CALL permsync.seal_policies('public.sale', 'permsync:select:0ee86e11fdaada54',
    'permsync:select:88867a1d3c602688', 'permsync:outside:select:2de90607913c');

COMMIT;

BEGIN;

-- == Bookkeeping ==
-- an open connection would outlive the login or profile that its user has lost
INSERT INTO permsync.eviction VALUES ('ana') ON CONFLICT DO NOTHING;

-- == Memberships ==
-- no row in force gives them profile NORTH
-- Hazard: removes access
REVOKE ps_north FROM ana;
-- several tables change together with their users' profiles: transition roles let one transaction change them all
-- Hazard: removes access
REVOKE "ps:old:ps_north" FROM ps_north;

-- == Privileges ==
-- users must be able to connect
GRANT CONNECT ON DATABASE app TO "ps:users";
-- needed by usuarioperfil_objetos (NORTH, line, SELECT)
-- needed by usuarioperfil_objetos (SOUTH, line, SELECT)
GRANT USAGE ON SCHEMA public TO ps_north, ps_south;
-- usuarioperfil_objetos (SOUTH, line, SELECT)
-- usuarioperfil_objetos (SOUTH, sale, SELECT)
GRANT SELECT ON TABLE public.line, public.sale TO ps_south;

-- == Bookkeeping ==
-- so that renaming a protected table or column, or detaching a partition, does not open it
INSERT INTO permsync.watched_table (relation, schema_name, table_name, rules, columns, numbered_in, ancestors, inherited) VALUES
    ('public.line', 'public', 'line', '', '{"last":4,"columns":[{"written":"store","name":"store","number":2,"rules":["4b9f950b","ddbe3006"]}]}', '16386', '{}', ''),
    ('public.sale', 'public', 'sale', '', '{"last":4,"columns":[{"written":"store","name":"store","number":2,"rules":["4b9f950b","ddbe3006"]}]}', '16387', '{}', '')
  ON CONFLICT (relation) DO UPDATE SET schema_name = excluded.schema_name, table_name = excluded.table_name,
    rules = excluded.rules, columns = excluded.columns, numbered_in = excluded.numbered_in,
    ancestors = excluded.ancestors, inherited = excluded.inherited;

-- == Memberships ==
-- several tables change together with their users' profiles: transition roles let one transaction change them all
GRANT "ps:new:ps_north" TO ps_north;
GRANT "ps:new:ps_south" TO ps_south;
-- usuario_perfiles (ana, SOUTH)
GRANT ps_south TO ana;

-- == Bookkeeping ==
-- changes nothing, but makes open connections drop plans made under former memberships
CREATE SCHEMA "permsync:flush";
DROP SCHEMA "permsync:flush";

COMMIT;

BEGIN;

-- == Roles ==
-- an open connection would outlive the login or profile that its user has lost
-- Hazard: ends connections
CALL permsync.evict();

COMMIT;

BEGIN;

-- == Row security ==
-- no row gives this policy any more
-- Hazard: takes a lock
-- Hazard: removes access
DROP POLICY "permsync:old" ON public.line;
-- several tables change together with their users' profiles: transition roles let one transaction change them all
-- Hazard: takes a lock
ALTER POLICY "permsync:select:0ee86e11fdaada54" ON public.line TO ps_north;
ALTER POLICY "permsync:select:88867a1d3c602688" ON public.line TO ps_south;

COMMIT;

BEGIN;

-- == Row security ==
-- no row gives this policy any more
-- Hazard: takes a lock
-- Hazard: removes access
DROP POLICY "permsync:old" ON public.sale;
-- several tables change together with their users' profiles: transition roles let one transaction change them all
-- Hazard: takes a lock
ALTER POLICY "permsync:select:0ee86e11fdaada54" ON public.sale TO ps_north;
ALTER POLICY "permsync:select:88867a1d3c602688" ON public.sale TO ps_south;

COMMIT;

BEGIN;

-- == Roles ==
-- no row needs these roles any more
-- Hazard: drops a role
DROP ROLE "ps:old:ps_north", "ps:new:ps_north", "ps:new:ps_south";

COMMIT;
