-- permsync plan fd61cd07e94eda74: 19 statements in 6 transactions.
-- Hazards: removes access (8), ends connections (1), takes a lock (5), drops a role (3).
-- To apply exactly this: permsync uninstall --expect fd61cd07e94eda74
-- In sum (not every role on a line gets every object on it), it will:
--   set NOLOGIN on user ana
--   remove user ana from 2 roles (ps:everyone, ps_north)
--   remove role ps:everyone from role ps:users
--   revoke SELECT on 2 tables (public.line, public.sale) from role ps_north
--   end connections in the cluster of datastore main for role ana
--   drop old policies from 2 tables (public.line, public.sale)
--   drop user ana
--   drop 3 helper roles (ps:anon, ps:everyone, ps:users)
--   drop 2 profile roles (ps_north, ps_south)
--   drop the permsync schema from datastore main
--   turn row security off for 2 tables (public.line, public.sale)

SET client_encoding = 'UTF8';
SET ROLE worker;
SET search_path = pg_catalog, pg_temp;
SET lock_timeout = '100ms';
SET statement_timeout = '10min';
SET client_min_messages = warning;
SET permsync.applying = on;

BEGIN;

-- == Roles ==
-- usuario (ana) is gone
-- Hazard: removes access
ALTER ROLE ana NOLOGIN;

-- == Bookkeeping ==
-- an open connection would outlive the login or profile that its user has lost
INSERT INTO permsync.eviction VALUES ('ana') ON CONFLICT DO NOTHING;

-- == Memberships ==
-- usuario (ana) is gone
-- Hazard: removes access
REVOKE "ps:everyone" FROM ana;
-- the model does not give them this role
-- Hazard: removes access
REVOKE "ps:users" FROM "ps:everyone";
-- usuario (ana) is gone
-- Hazard: removes access
REVOKE ps_north FROM ana;

-- == Privileges ==
-- no row gives this
-- Hazard: removes access
REVOKE SELECT ON TABLE public.line, public.sale FROM ps_north;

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
-- the table's last filter is gone, and permsync was the one that turned row security on
-- Hazard: takes a lock
ALTER TABLE public.line DISABLE ROW LEVEL SECURITY;
-- the table's last filter is gone, and permsync was the one that turned row security on
DELETE FROM permsync.secured_table WHERE relation = 'public.line'::regclass;

COMMIT;

BEGIN;

-- == Row security ==
-- no row gives this policy any more
-- Hazard: takes a lock
-- Hazard: removes access
DROP POLICY "permsync:old" ON public.sale;
-- the table's last filter is gone, and permsync was the one that turned row security on
-- Hazard: takes a lock
ALTER TABLE public.sale DISABLE ROW LEVEL SECURITY;
-- the table's last filter is gone, and permsync was the one that turned row security on
DELETE FROM permsync.secured_table WHERE relation = 'public.sale'::regclass;

COMMIT;

BEGIN;

-- == Roles ==
-- no row of usuario needs these roles any more
-- Hazard: drops a role
DROP ROLE ana;
-- no row needs these roles any more
-- Hazard: drops a role
DROP ROLE "ps:anon", "ps:everyone", "ps:users";
DROP ROLE ps_north, ps_south;

COMMIT;

BEGIN;

-- == Schema ==
-- permsync no longer manages this database
-- Hazard: takes a lock
-- Hazard: removes access
DROP SCHEMA permsync CASCADE;

COMMIT;
