-- permsync plan 9f8bb3cc4574ca8d: 20 statements in 3 transactions.
-- Hazards: removes access (9), closes PUBLIC (1), ends connections (1), drops a role (2).
-- To apply exactly this: permsync reconcile --expect 9f8bb3cc4574ca8d
-- Who gains and who loses what:
--   - 2 users (bob, eva) can no longer log in
--   - 1 user (ana) loses DELETE on public.sale, through CLERK
--   - 1 user (ana) loses UPDATE on public.sale, through ana
--   - 1 user (bob) loses SELECT, DELETE on public.sale, through CLERK
--   - 1 user (eva) loses SELECT on public.sale, through PUBLIC
-- In sum (not every role on a line gets every object on it), it will:
--   set NOCREATEDB on user ana
--   set NOLOGIN on 2 users (bob, eva)
--   remove 3 users (ana, bob, eva) from 4 roles (app_owner, ps:everyone, ps_clerk and 1 more)
--   revoke DELETE on table public.sale from role ps_clerk
--   revoke UPDATE on table public.sale from role ana
--   revoke SELECT on table public.sale from role PUBLIC
--   end connections in the cluster of datastore main for 3 roles (ana, bob, eva)
--   drop user eva
--   drop profile role ps_gone
--   create helper role ps:profiles
--   add role ps_clerk to role ps:profiles
--   grant CONNECT on database app to role ps:users
--   grant USAGE on schema public to role ps_clerk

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

-- == Roles ==
-- drift: the model gives the role no other attributes
-- Hazard: removes access
ALTER ROLE ana NOCREATEDB;
-- usuario (bob) is disabled
-- Hazard: removes access
ALTER ROLE bob NOLOGIN;
-- usuario (eva) is gone
-- Hazard: removes access
ALTER ROLE eva NOLOGIN;

-- == Bookkeeping ==
-- an open connection would outlive the login or profile that its user has lost
INSERT INTO permsync.eviction VALUES ('ana'), ('bob'), ('eva') ON CONFLICT DO NOTHING;

-- == Memberships ==
-- no MEMBER permission in force gives them this outside role
-- Hazard: removes access
REVOKE app_owner FROM ana;
-- the model does not give them this role
-- Hazard: removes access
REVOKE "ps:everyone" FROM bob, eva;
-- usuario (bob) is disabled
-- Hazard: removes access
REVOKE ps_clerk FROM bob;
-- usuario (eva) is gone
-- Hazard: removes access
REVOKE ps_gone FROM eva;

-- == Privileges ==
-- no row gives this
-- Hazard: removes access
REVOKE DELETE ON TABLE public.sale FROM ps_clerk;
REVOKE UPDATE ON TABLE public.sale FROM ana;
-- usuarioperfil_objetos (CLERK, sale, SELECT) matches it, so PUBLIC loses it
-- Hazard: closes PUBLIC
REVOKE SELECT ON TABLE public.sale FROM PUBLIC;
-- users must be able to connect
GRANT CONNECT ON DATABASE app TO "ps:users";
-- needed by usuarioperfil_objetos (CLERK, sale, SELECT)
GRANT USAGE ON SCHEMA public TO ps_clerk;

-- == Bookkeeping ==
-- for uninstall to give back
INSERT INTO permsync.closed_public (object, column_name, privileges) VALUES
    ('TABLE public.sale', '', 'r')
  ON CONFLICT (object, column_name) DO UPDATE SET privileges = excluded.privileges;

COMMIT;

BEGIN;

-- == Roles ==
-- an open connection would outlive the login or profile that its user has lost
-- Hazard: ends connections
CALL permsync.evict();

COMMIT;

BEGIN;

-- == Roles ==
-- no row of usuario needs these roles any more
-- Hazard: drops a role
DROP ROLE eva;
-- no row needs these roles any more
-- Hazard: drops a role
DROP ROLE ps_gone;

COMMIT;
