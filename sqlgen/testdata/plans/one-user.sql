-- permsync plan ee23373f1f6b8af4: 5 statements in 2 transactions.
-- Hazards: removes access (3), ends connections (1).
-- To apply exactly this: permsync reconcile --expect ee23373f1f6b8af4
-- In sum (not every role on a line gets every object on it), it will:
--   set NOLOGIN on user bob
--   remove user bob from 2 roles (ps:everyone, ps_clerk)
--   end connections in the cluster of datastore main for role bob

SET client_encoding = 'UTF8';
SET ROLE worker;
SET search_path = pg_catalog, pg_temp;
SET lock_timeout = '100ms';
SET statement_timeout = '10min';
SET client_min_messages = warning;
SET permsync.applying = on;

BEGIN;

-- == Roles ==
-- usuario (bob) is disabled
-- Hazard: removes access
ALTER ROLE bob NOLOGIN;

-- == Bookkeeping ==
-- an open connection would outlive the login or profile that its user has lost
INSERT INTO permsync.eviction VALUES ('bob') ON CONFLICT DO NOTHING;

-- == Memberships ==
-- usuario (bob) is disabled
-- Hazard: removes access
REVOKE "ps:everyone" FROM bob;
REVOKE ps_clerk FROM bob;

COMMIT;

BEGIN;

-- == Roles ==
-- an open connection would outlive the login or profile that its user has lost
-- Hazard: ends connections
CALL permsync.evict();

COMMIT;
