-- permsync plan f679bab1387eaa8e: 113 statements in 7 transactions.
-- Hazards: takes a lock (30), closes PUBLIC (1), drops a role (1).
-- To apply exactly this: permsync reconcile --expect f679bab1387eaa8e
-- Who gains and who loses what:
--   + 2 users (ana, bob) can now log in
--   + 2 users (ana, bob) gain EXECUTE on public.is_open(), public.takings(), through CLERK
--   + 2 users (ana, bob) gain USAGE on public.sale_id_seq, through CLERK
--   + 1 user (ana) gains SELECT on public.line, through CLERK
--       rows: those that pass a filter
--   + 1 user (bob) gains SELECT on public.line, through CLERK
--   + 1 user (ana) gains SELECT, INSERT, UPDATE, DELETE on public.sale, through CLERK
--       rows: those that pass a filter
--   + 1 user (bob) gains INSERT, UPDATE, DELETE on public.sale, through CLERK
--       rows: those that pass a filter
--   + 1 user (bob) gains SELECT on the columns id, store, seller of public.sale, through CLERK
--   + 1 user (bob) gains SELECT on public.sale_id_seq, public.staff, through BOSS
-- In sum (not every role on a line gets every object on it), it will:
--   revoke EXECUTE on routine public.takings() from role PUBLIC
--   drop 4 temporary roles (ps:new:ps:profiles, ps:new:ps_boss, ps:new:ps_clerk and 1 more)
--   create 11 helper roles (ps:anon, ps:everyone, ps:gateway and 8 more)
--   create 4 profile roles (ps_boss, ps_clerk, ps_costs and 1 more)
--   add 9 roles (app_owner, pool, ps:everyone and 6 more) to 9 roles (ana, bob, ps:anon and 6 more)
--   create a policy FOR SELECT on 2 tables (public.line, public.sale) for 4 roles (pg_read_all_data, ps_boss, ps_root and 1 more): USING (true)
--   create a policy FOR SELECT on table public.line for role ps_clerk: USING (EXISTS (SELECT FROM public.sale parent WHERE parent.id = line.id))
--   create a policy FOR INSERT on 2 tables (public.line, public.sale) for role ps_root: WITH CHECK (true)
--   create a policy FOR UPDATE on 2 tables (public.line, public.sale) for role ps_root: USING (true)
--   create a policy FOR DELETE on 2 tables (public.line, public.sale) for role ps_root: USING (true)
--   turn row security on for 2 tables (public.line, public.sale)
--   create a policy FOR SELECT on table public.sale for role ps_clerk: USING (store = ANY (ARRAY(SELECT value FROM permsync."link:staff:246d47eb1323")))
--   create a policy FOR INSERT on table public.sale for role ps:profiles: WITH CHECK (store = ANY (ARRAY(SELECT value FROM permsync."link:staff:246d47eb1323")))
--   create a policy FOR UPDATE on table public.sale for role ps:profiles: USING ((((SELECT public.is_open()) AND store = (SELECT permsync.caller_value('store', 'integer')::integer)) AND store = ANY (ARRAY(SELECT value FROM permsync."link:staff:246d47eb1323"))))
--   create a policy FOR DELETE on table public.sale for role ps:profiles: USING (store = ANY (ARRAY(SELECT value FROM permsync."link:staff:246d47eb1323")))
--   grant CONNECT on database app to 2 roles (ps:gateway, ps:users)
--   grant USAGE on schema public to 3 roles (ps_boss, ps_clerk, ps_root)
--   grant EXECUTE on 2 routines (public.is_open(), public.takings()) to 2 roles (ps_clerk, ps_root)
--   grant SELECT on 3 tables (permsync."link:staff:246d47eb1323", public.line, public.staff) to 2 roles (ps_boss, ps_clerk)
--   grant SELECT, INSERT, UPDATE, DELETE, TRUNCATE, REFERENCES on 3 tables (public.line, public.sale, public.staff) to role ps_root
--   grant INSERT, UPDATE, DELETE on table public.sale to role ps_clerk
--   grant SELECT on sequence public.sale_id_seq to role ps_boss
--   grant SELECT, UPDATE, USAGE on sequence public.sale_id_seq to role ps_root
--   grant USAGE on sequence public.sale_id_seq to role ps_clerk
--   grant SELECT on some columns of table public.sale to 3 roles (ps:guard:costs:54f1e75aecd1, ps_boss, ps_clerk)
--   promote function public.takings()
--   create 2 users (ana, bob)
--   add 2 users (ana, bob) to 5 roles (ps:everyone, ps:guard:costs:54f1e75aecd1, ps_boss and 2 more)

SET client_encoding = 'UTF8';
SET ROLE worker;
SET search_path = pg_catalog, pg_temp;
SET lock_timeout = '100ms';
SET statement_timeout = '10min';
SET client_min_messages = warning;
SET permsync.applying = on;

BEGIN;

-- == Roles ==
-- the role that every user holds
CREATE ROLE "ps:users";
COMMENT ON ROLE "ps:users" IS 'permsync(ps_): home of app';
-- the role for visitors
CREATE ROLE "ps:anon";
COMMENT ON ROLE "ps:anon" IS 'permsync(ps_): anonymous';
-- setting (gateway)
CREATE ROLE "ps:gateway" NOINHERIT;
COMMENT ON ROLE "ps:gateway" IS 'permsync(ps_): gateway';
-- usuarioperfil (CLERK)
CREATE ROLE ps_clerk;
COMMENT ON ROLE ps_clerk IS 'permsync(ps_): profile of main';
-- usuarioperfil (BOSS)
CREATE ROLE ps_boss;
COMMENT ON ROLE ps_boss IS 'permsync(ps_): profile of main';
-- usuarioperfil (ROOT), a super profile
CREATE ROLE ps_root;
COMMENT ON ROLE ps_root IS 'permsync(ps_): profile of main';
-- usuarioperfil (COSTS)
CREATE ROLE ps_costs;
COMMENT ON ROLE ps_costs IS 'permsync(ps_): profile of main';
-- objeto_columnas (sale, cost, SELECT, COSTS)
CREATE ROLE "ps:guard:costs:54f1e75aecd1";
COMMENT ON ROLE "ps:guard:costs:54f1e75aecd1" IS 'permsync(ps_): column of main';
-- usuarioperfil_objetos (BOSS, takings, PROMOTE)
CREATE ROLE "ps:run:public.takings()";
COMMENT ON ROLE "ps:run:public.takings()" IS 'permsync(ps_): routine of main';
-- the role that holds the public profiles
CREATE ROLE "ps:everyone";
COMMENT ON ROLE "ps:everyone" IS 'permsync(ps_): everyone of main';
-- every profile is a member of this role, so that one policy can serve them all
CREATE ROLE "ps:profiles";
COMMENT ON ROLE "ps:profiles" IS 'permsync(ps_): profiles of main';

-- == Memberships ==
-- every profile is a member of this role, so that one policy can serve them all
GRANT "ps:profiles" TO ps_clerk, ps_boss, ps_root, ps_costs;

-- == Row security ==
-- usuarioperfil_objetos (CLERK, sale, ALL)
CREATE OR REPLACE VIEW permsync."link:staff:246d47eb1323" WITH (security_barrier) AS
    SELECT l.store::integer AS value FROM public.staff l
    WHERE l.store IS NOT NULL AND l.seller = (SELECT permsync.caller_value('key', 'text')::text);
CALL permsync.seal_link('permsync."link:staff:246d47eb1323"');

-- == Roles ==
-- several tables change together with their users' profiles: transition roles let one transaction change them all
CREATE ROLE "ps:new:ps_boss";
COMMENT ON ROLE "ps:new:ps_boss" IS 'permsync(ps_): bridge of main';
CREATE ROLE "ps:new:ps_root";
COMMENT ON ROLE "ps:new:ps_root" IS 'permsync(ps_): bridge of main';
CREATE ROLE "ps:new:ps_clerk";
COMMENT ON ROLE "ps:new:ps_clerk" IS 'permsync(ps_): bridge of main';
CREATE ROLE "ps:new:ps:profiles";
COMMENT ON ROLE "ps:new:ps:profiles" IS 'permsync(ps_): bridge of main';

COMMIT;

BEGIN;

-- == Row security ==
-- usuarioperfil_objetos (BOSS, public.*, SELECT)
-- usuarioperfil (ROOT), a super profile
-- Hazard: takes a lock
CREATE POLICY "permsync:select:b5bea41b6c623f7c" ON public.line FOR SELECT TO "ps:new:ps_boss", "ps:new:ps_root"
    USING (true);
-- usuarioperfil_objetos (CLERK, line, SELECT)
-- Hazard: takes a lock
CREATE POLICY "permsync:select:96cdd82562a183bb" ON public.line FOR SELECT TO "ps:new:ps_clerk"
    USING (EXISTS (SELECT FROM public.sale parent WHERE parent.id = line.id));
-- usuarioperfil (ROOT), a super profile
-- Hazard: takes a lock
CREATE POLICY "permsync:insert:b5bea41b6c623f7c" ON public.line FOR INSERT TO "ps:new:ps_root"
    WITH CHECK (true);
CREATE POLICY "permsync:update:b5bea41b6c623f7c" ON public.line FOR UPDATE TO "ps:new:ps_root"
    USING (true);
CREATE POLICY "permsync:delete:b5bea41b6c623f7c" ON public.line FOR DELETE TO "ps:new:ps_root"
    USING (true);
-- roles outside permsync keep their rows
-- Hazard: takes a lock
CREATE POLICY "permsync:outside:select:2de90607913c" ON public.line FOR SELECT TO pg_read_all_data
    USING (true);
-- the table has its first filter
-- Hazard: takes a lock
ALTER TABLE public.line ENABLE ROW LEVEL SECURITY;
-- the table has its first filter
INSERT INTO permsync.secured_table VALUES ('public.line') ON CONFLICT DO NOTHING;
-- lets permsync notice if someone edits the policies
CALL permsync.seal_policies('public.line', 'permsync:select:b5bea41b6c623f7c',
    'permsync:select:96cdd82562a183bb', 'permsync:insert:b5bea41b6c623f7c',
    'permsync:update:b5bea41b6c623f7c', 'permsync:delete:b5bea41b6c623f7c',
    'permsync:outside:select:2de90607913c');

COMMIT;

BEGIN;

-- == Row security ==
-- usuarioperfil_objetos (BOSS, public.*, SELECT)
-- usuarioperfil (ROOT), a super profile
-- Hazard: takes a lock
CREATE POLICY "permsync:select:b5bea41b6c623f7c" ON public.sale FOR SELECT TO "ps:new:ps_boss", "ps:new:ps_root"
    USING (true);
-- usuarioperfil_objetos (CLERK, sale, ALL)
-- Hazard: takes a lock
CREATE POLICY "permsync:select:efd989a4e04ba3dc" ON public.sale FOR SELECT TO "ps:new:ps_clerk"
    USING (store = ANY (ARRAY(SELECT value FROM permsync."link:staff:246d47eb1323")));
-- usuarioperfil_objetos (CLERK, sale, ALL)
-- usuarioperfil (ROOT), a super profile
-- Hazard: takes a lock
CREATE POLICY "permsync:insert:efd989a4e04ba3dc" ON public.sale FOR INSERT TO "ps:new:ps:profiles"
    WITH CHECK (store = ANY (ARRAY(SELECT value FROM permsync."link:staff:246d47eb1323")));
-- usuarioperfil (ROOT), a super profile
-- Hazard: takes a lock
CREATE POLICY "permsync:insert:b5bea41b6c623f7c" ON public.sale FOR INSERT TO "ps:new:ps_root"
    WITH CHECK (true);
-- objeto_restricciones (sale, UPDATE)
-- usuarioperfil_objetos (CLERK, sale, ALL)
-- Hazard: takes a lock
CREATE POLICY "permsync:update:ecf802b960fb471b" ON public.sale FOR UPDATE TO "ps:new:ps:profiles"
    USING ((((SELECT public.is_open()) AND store = (SELECT permsync.caller_value('store', 'integer')::integer)) AND store = ANY (ARRAY(SELECT value FROM permsync."link:staff:246d47eb1323"))));
-- usuarioperfil (ROOT), a super profile
-- Hazard: takes a lock
CREATE POLICY "permsync:update:b5bea41b6c623f7c" ON public.sale FOR UPDATE TO "ps:new:ps_root"
    USING (true);
-- usuarioperfil_objetos (CLERK, sale, ALL)
-- usuarioperfil (ROOT), a super profile
-- Hazard: takes a lock
CREATE POLICY "permsync:delete:efd989a4e04ba3dc" ON public.sale FOR DELETE TO "ps:new:ps:profiles"
    USING (store = ANY (ARRAY(SELECT value FROM permsync."link:staff:246d47eb1323")));
-- usuarioperfil (ROOT), a super profile
-- Hazard: takes a lock
CREATE POLICY "permsync:delete:b5bea41b6c623f7c" ON public.sale FOR DELETE TO "ps:new:ps_root"
    USING (true);
-- roles outside permsync keep their rows
-- Hazard: takes a lock
CREATE POLICY "permsync:outside:select:fc04851b8ea8" ON public.sale FOR SELECT TO pg_read_all_data, reports
    USING (true);
-- the table has its first filter
-- Hazard: takes a lock
ALTER TABLE public.sale ENABLE ROW LEVEL SECURITY;
-- the table has its first filter
INSERT INTO permsync.secured_table VALUES ('public.sale') ON CONFLICT DO NOTHING;
-- lets permsync notice if someone edits the policies
CALL permsync.seal_policies('public.sale', 'permsync:select:b5bea41b6c623f7c',
    'permsync:select:efd989a4e04ba3dc', 'permsync:insert:efd989a4e04ba3dc',
    'permsync:insert:b5bea41b6c623f7c', 'permsync:update:ecf802b960fb471b',
    'permsync:update:b5bea41b6c623f7c', 'permsync:delete:efd989a4e04ba3dc',
    'permsync:delete:b5bea41b6c623f7c', 'permsync:outside:select:fc04851b8ea8');

COMMIT;

BEGIN;

-- == Bookkeeping ==
-- usuario: the keys and attributes that filters read
INSERT INTO permsync.user_value (login, name, type, value) VALUES
    ('ana', 'key', 'text', 'ana'), ('ana', 'store', 'integer', '5'),
    ('bob', 'key', 'text', 'bob')
  ON CONFLICT (login, name, type) DO UPDATE SET value = excluded.value;

-- == Privileges ==
-- usuarioperfil_objetos (CLERK, takings, EXECUTE) matches it, so PUBLIC loses it
-- usuarioperfil_objetos (BOSS, takings, PROMOTE) matches it, so PUBLIC loses it
-- Hazard: closes PUBLIC
REVOKE EXECUTE ON ROUTINE public.takings() FROM PUBLIC;
-- users must be able to connect
GRANT CONNECT ON DATABASE app TO "ps:gateway", "ps:users";
-- needed by usuarioperfil (ROOT), a super profile
-- needed by usuarioperfil_objetos (CLERK, line, SELECT)
-- needed by usuarioperfil_objetos (BOSS, public.*, SELECT)
GRANT USAGE ON SCHEMA public TO ps_boss, ps_clerk, ps_root;
-- usuarioperfil (ROOT), a super profile
-- needed by usuarioperfil_objetos (CLERK, sale, ALL)
-- usuarioperfil_objetos (CLERK, takings, EXECUTE)
GRANT EXECUTE ON ROUTINE public.is_open(), public.takings() TO ps_clerk, ps_root;
-- usuarioperfil_objetos (CLERK, line, SELECT)
-- usuarioperfil_objetos (BOSS, public.*, SELECT)
GRANT SELECT ON TABLE public.line TO ps_boss, ps_clerk;
-- usuarioperfil (ROOT), a super profile
-- objeto_columnas (sale, cost, SELECT, COSTS)
GRANT SELECT, INSERT, UPDATE, DELETE, TRUNCATE, REFERENCES ON TABLE public.line, public.sale, public.staff
  TO ps_root;
-- usuarioperfil_objetos (CLERK, sale, ALL)
GRANT INSERT, UPDATE, DELETE ON TABLE public.sale TO ps_clerk;
-- usuarioperfil_objetos (BOSS, public.*, SELECT)
GRANT SELECT ON SEQUENCE public.sale_id_seq TO ps_boss;
-- usuarioperfil (ROOT), a super profile
GRANT SELECT, UPDATE, USAGE ON SEQUENCE public.sale_id_seq TO ps_root;
-- needed by usuarioperfil_objetos (CLERK, sale, ALL)
GRANT USAGE ON SEQUENCE public.sale_id_seq TO ps_clerk;
-- usuarioperfil_objetos (BOSS, public.*, SELECT)
GRANT SELECT ON TABLE public.staff TO ps_boss;
-- needed by usuarioperfil_objetos (CLERK, sale, ALL)
GRANT SELECT ON TABLE permsync."link:staff:246d47eb1323" TO ps_clerk;
-- usuarioperfil_objetos (CLERK, sale, ALL)
-- usuarioperfil_objetos (BOSS, public.*, SELECT)
-- objeto_columnas (sale, cost, SELECT, COSTS)
GRANT SELECT (id, store, seller, ctid, xmin, cmin, xmax, cmax, tableoid) ON TABLE public.sale
  TO ps_boss, ps_clerk;
-- objeto_columnas (sale, cost, SELECT, COSTS)
GRANT SELECT (cost) ON TABLE public.sale TO "ps:guard:costs:54f1e75aecd1";

-- == Bookkeeping ==
-- for uninstall to give back
INSERT INTO permsync.closed_public (object, column_name, privileges) VALUES
    ('ROUTINE public.takings()', '', 'X')
  ON CONFLICT (object, column_name) DO UPDATE SET privileges = excluded.privileges;
-- usuarioperfil_objetos: menus and custom actions, for can and describe
INSERT INTO permsync.answer (schema_name, object_name, action, column_name, roles) VALUES
    ('', '', '*', '', '{"ps_root"}'),
    ('', 'Reports', 'MENU', '', '{"ps_clerk"}'),
    ('public', 'sale', 'DESCRIBE', '', '{"ps_clerk"}'),
    ('public', 'sale', 'MENU', '', '{"ps_clerk"}')
  ON CONFLICT (schema_name, object_name, action, column_name) DO UPDATE SET roles = excluded.roles;
-- so that renaming a protected table or column, or detaching a partition, does not open it
INSERT INTO permsync.watched_table (relation, schema_name, table_name, rules, columns, numbered_in, ancestors, inherited) VALUES
    ('public.line', 'public', 'line', '', '{"last":4,"columns":[{"written":"id","name":"id","number":1,"rules":["4f05df0a"]}]}', '16388', '{}', ''),
    ('public.sale', 'public', 'sale', '1935f482/1f7101fe f40e8b81/1f7101fe', '{"last":4,"columns":[{"written":"cost","name":"cost","number":4,"rules":["978ceb9b"]},{"written":"id","name":"id","number":1,"rules":["4f05df0a"]},{"written":"store","name":"store","number":2,"rules":["ab5d46fc","dbcde3b7"]}]}', '16386', '{}', ''),
    ('public.staff', 'public', 'staff', '', '{"last":4,"columns":[{"written":"seller","name":"seller","number":3,"rules":["ab5d46fc"]},{"written":"store","name":"store","number":2,"rules":["ab5d46fc"]}]}', '16389', '{}', '')
  ON CONFLICT (relation) DO UPDATE SET schema_name = excluded.schema_name, table_name = excluded.table_name,
    rules = excluded.rules, columns = excluded.columns, numbered_in = excluded.numbered_in,
    ancestors = excluded.ancestors, inherited = excluded.inherited;

-- == Memberships ==
-- several tables change together with their users' profiles: transition roles let one transaction change them all
GRANT "ps:new:ps_boss" TO ps_boss;
GRANT "ps:new:ps_root" TO ps_root;
GRANT "ps:new:ps_clerk" TO ps_clerk;
GRANT "ps:new:ps:profiles" TO "ps:profiles";
-- setting (gateway)
GRANT "ps:anon" TO "ps:gateway";
GRANT "ps:gateway" TO pool;
-- usuarioperfil_objetos (BOSS, takings, PROMOTE)
GRANT "ps:run:public.takings()" TO app_owner;
-- every user holds it
GRANT "ps:users" TO "ps:everyone";
-- usuarioperfil_objetos (BOSS, takings, PROMOTE)
GRANT ps_boss TO "ps:run:public.takings()";
-- usuarioperfil_incluye (BOSS, CLERK)
GRANT ps_clerk TO ps_boss;

-- == Promoted functions ==
-- usuarioperfil_objetos (BOSS, takings, PROMOTE)
ALTER FUNCTION public.takings() SECURITY DEFINER SET search_path = pg_catalog, public, pg_temp;
GRANT CREATE ON SCHEMA public TO "ps:run:public.takings()";
ALTER FUNCTION public.takings() OWNER TO "ps:run:public.takings()";
REVOKE CREATE ON SCHEMA public FROM "ps:run:public.takings()";

-- == Bookkeeping ==
-- so that the function can be restored
INSERT INTO permsync.promoted_routine (role, routine, owner, search_path, parallel_safe) VALUES
    ('ps:run:public.takings()', 'public.takings()', 'app_owner', '', 'false')
  ON CONFLICT (role) DO UPDATE SET routine = excluded.routine, owner = excluded.owner,
    search_path = excluded.search_path, parallel_safe = excluded.parallel_safe;
-- changes nothing, but makes open connections drop plans made under former memberships
CREATE SCHEMA "permsync:flush";
DROP SCHEMA "permsync:flush";

-- == Roles ==
-- usuario (ana)
CREATE ROLE ana LOGIN;
-- usuario (bob)
CREATE ROLE bob LOGIN;
-- the mark by which permsync knows its own roles
COMMENT ON ROLE ana IS 'permsync(ps_): user';
COMMENT ON ROLE bob IS 'permsync(ps_): user';

-- == Memberships ==
-- setting (gateway)
GRANT ana, bob TO "ps:gateway";
-- usuario: every enabled user holds it
GRANT "ps:everyone" TO ana, bob;
-- objeto_columnas (sale, cost, SELECT, COSTS), for those who also have the table permission
GRANT "ps:guard:costs:54f1e75aecd1" TO ana;
-- usuario_perfiles (bob, BOSS)
GRANT ps_boss TO bob;
-- usuario_perfiles (ana, CLERK)
GRANT ps_clerk TO ana;
-- usuario_perfiles (ana, COSTS)
GRANT ps_costs TO ana;

COMMIT;

BEGIN;

-- == Row security ==
-- several tables change together with their users' profiles: transition roles let one transaction change them all
-- Hazard: takes a lock
ALTER POLICY "permsync:select:b5bea41b6c623f7c" ON public.line TO ps_boss, ps_root;
ALTER POLICY "permsync:select:96cdd82562a183bb" ON public.line TO ps_clerk;
ALTER POLICY "permsync:insert:b5bea41b6c623f7c" ON public.line TO ps_root;
ALTER POLICY "permsync:update:b5bea41b6c623f7c" ON public.line TO ps_root;
ALTER POLICY "permsync:delete:b5bea41b6c623f7c" ON public.line TO ps_root;

COMMIT;

BEGIN;

-- == Row security ==
-- several tables change together with their users' profiles: transition roles let one transaction change them all
-- Hazard: takes a lock
ALTER POLICY "permsync:select:b5bea41b6c623f7c" ON public.sale TO ps_boss, ps_root;
ALTER POLICY "permsync:select:efd989a4e04ba3dc" ON public.sale TO ps_clerk;
ALTER POLICY "permsync:insert:efd989a4e04ba3dc" ON public.sale TO "ps:profiles";
ALTER POLICY "permsync:insert:b5bea41b6c623f7c" ON public.sale TO ps_root;
ALTER POLICY "permsync:update:ecf802b960fb471b" ON public.sale TO "ps:profiles";
ALTER POLICY "permsync:update:b5bea41b6c623f7c" ON public.sale TO ps_root;
ALTER POLICY "permsync:delete:efd989a4e04ba3dc" ON public.sale TO "ps:profiles";
ALTER POLICY "permsync:delete:b5bea41b6c623f7c" ON public.sale TO ps_root;

COMMIT;

BEGIN;

-- == Roles ==
-- no row needs these roles any more
-- Hazard: drops a role
DROP ROLE "ps:new:ps_boss", "ps:new:ps_root", "ps:new:ps_clerk",
    "ps:new:ps:profiles";

COMMIT;
