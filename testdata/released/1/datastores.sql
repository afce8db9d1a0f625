--
-- PostgreSQL database cluster dump
--


SET default_transaction_read_only = off;

SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;

--
-- Roles
--

CREATE ROLE ana;
ALTER ROLE ana WITH NOSUPERUSER INHERIT NOCREATEROLE NOCREATEDB LOGIN NOREPLICATION NOBYPASSRLS;
COMMENT ON ROLE ana IS 'permsync(ps_): user';
CREATE ROLE app_owner;
ALTER ROLE app_owner WITH NOSUPERUSER INHERIT NOCREATEROLE NOCREATEDB NOLOGIN NOREPLICATION NOBYPASSRLS;
CREATE ROLE bob;
ALTER ROLE bob WITH NOSUPERUSER INHERIT NOCREATEROLE NOCREATEDB LOGIN NOREPLICATION NOBYPASSRLS;
COMMENT ON ROLE bob IS 'permsync(ps_): user';
CREATE ROLE postgres;
ALTER ROLE postgres WITH SUPERUSER INHERIT CREATEROLE CREATEDB LOGIN REPLICATION BYPASSRLS;
CREATE ROLE "ps:anon";
ALTER ROLE "ps:anon" WITH NOSUPERUSER INHERIT NOCREATEROLE NOCREATEDB NOLOGIN NOREPLICATION NOBYPASSRLS;
COMMENT ON ROLE "ps:anon" IS 'permsync(ps_): anonymous';
CREATE ROLE "ps:everyone";
ALTER ROLE "ps:everyone" WITH NOSUPERUSER INHERIT NOCREATEROLE NOCREATEDB NOLOGIN NOREPLICATION NOBYPASSRLS;
COMMENT ON ROLE "ps:everyone" IS 'permsync(ps_): everyone of main';
CREATE ROLE "ps:everyone@branch";
ALTER ROLE "ps:everyone@branch" WITH NOSUPERUSER INHERIT NOCREATEROLE NOCREATEDB NOLOGIN NOREPLICATION NOBYPASSRLS;
COMMENT ON ROLE "ps:everyone@branch" IS 'permsync(ps_): everyone of branch';
CREATE ROLE "ps:run:public.count_sales()@branch";
ALTER ROLE "ps:run:public.count_sales()@branch" WITH NOSUPERUSER INHERIT NOCREATEROLE NOCREATEDB NOLOGIN NOREPLICATION NOBYPASSRLS;
COMMENT ON ROLE "ps:run:public.count_sales()@branch" IS 'permsync(ps_): routine of branch';
CREATE ROLE "ps:select:public.sale.cost@branch";
ALTER ROLE "ps:select:public.sale.cost@branch" WITH NOSUPERUSER INHERIT NOCREATEROLE NOCREATEDB NOLOGIN NOREPLICATION NOBYPASSRLS;
COMMENT ON ROLE "ps:select:public.sale.cost@branch" IS 'permsync(ps_): column of branch';
CREATE ROLE "ps:users";
ALTER ROLE "ps:users" WITH NOSUPERUSER INHERIT NOCREATEROLE NOCREATEDB NOLOGIN NOREPLICATION NOBYPASSRLS;
COMMENT ON ROLE "ps:users" IS 'permsync(ps_): home of app';
CREATE ROLE ps_audit;
ALTER ROLE ps_audit WITH NOSUPERUSER INHERIT NOCREATEROLE NOCREATEDB NOLOGIN NOREPLICATION NOBYPASSRLS;
COMMENT ON ROLE ps_audit IS 'permsync(ps_): profile of main';
CREATE ROLE "ps_audit@branch";
ALTER ROLE "ps_audit@branch" WITH NOSUPERUSER INHERIT NOCREATEROLE NOCREATEDB NOLOGIN NOREPLICATION NOBYPASSRLS;
COMMENT ON ROLE "ps_audit@branch" IS 'permsync(ps_): profile of branch';
CREATE ROLE ps_costs;
ALTER ROLE ps_costs WITH NOSUPERUSER INHERIT NOCREATEROLE NOCREATEDB NOLOGIN NOREPLICATION NOBYPASSRLS;
COMMENT ON ROLE ps_costs IS 'permsync(ps_): profile of main';
CREATE ROLE "ps_costs@branch";
ALTER ROLE "ps_costs@branch" WITH NOSUPERUSER INHERIT NOCREATEROLE NOCREATEDB NOLOGIN NOREPLICATION NOBYPASSRLS;
COMMENT ON ROLE "ps_costs@branch" IS 'permsync(ps_): profile of branch';
CREATE ROLE ps_staff;
ALTER ROLE ps_staff WITH NOSUPERUSER INHERIT NOCREATEROLE NOCREATEDB NOLOGIN NOREPLICATION NOBYPASSRLS;
COMMENT ON ROLE ps_staff IS 'permsync(ps_): profile of main';
CREATE ROLE "ps_staff@branch";
ALTER ROLE "ps_staff@branch" WITH NOSUPERUSER INHERIT NOCREATEROLE NOCREATEDB NOLOGIN NOREPLICATION NOBYPASSRLS;
COMMENT ON ROLE "ps_staff@branch" IS 'permsync(ps_): profile of branch';
CREATE ROLE ps_zone;
ALTER ROLE ps_zone WITH NOSUPERUSER INHERIT NOCREATEROLE NOCREATEDB NOLOGIN NOREPLICATION NOBYPASSRLS;
COMMENT ON ROLE ps_zone IS 'permsync(ps_): profile of main';
CREATE ROLE "ps_zone@branch";
ALTER ROLE "ps_zone@branch" WITH NOSUPERUSER INHERIT NOCREATEROLE NOCREATEDB NOLOGIN NOREPLICATION NOBYPASSRLS;
COMMENT ON ROLE "ps_zone@branch" IS 'permsync(ps_): profile of branch';
CREATE ROLE worker;
ALTER ROLE worker WITH NOSUPERUSER INHERIT CREATEROLE NOCREATEDB LOGIN NOREPLICATION NOBYPASSRLS;

--
-- User Configurations
--


--
-- Role memberships
--

GRANT app_owner TO worker GRANTED BY postgres;
GRANT pg_signal_backend TO worker GRANTED BY postgres;
GRANT "ps:everyone@branch" TO ana GRANTED BY worker;
GRANT "ps:everyone@branch" TO bob GRANTED BY worker;
GRANT "ps:run:public.count_sales()@branch" TO app_owner GRANTED BY worker;
GRANT "ps:select:public.sale.cost@branch" TO ana GRANTED BY worker;
GRANT "ps:users" TO "ps:everyone" GRANTED BY worker;
GRANT "ps:users" TO "ps:everyone@branch" GRANTED BY worker;
GRANT "ps_audit@branch" TO "ps:run:public.count_sales()@branch" GRANTED BY worker;
GRANT "ps_costs@branch" TO ana GRANTED BY worker;
GRANT "ps_staff@branch" TO bob GRANTED BY worker;
GRANT "ps_zone@branch" TO ana GRANTED BY worker;







--
-- Databases
--

--
-- Database "template1" dump
--

\connect template1

--
-- PostgreSQL database dump
--


-- Dumped from database version 15.18 (Debian 15.18-0+deb12u1)
-- Dumped by pg_dump version 15.18 (Debian 15.18-0+deb12u1)

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

--
-- PostgreSQL database dump complete
--


--
-- Database "app" dump
--

--
-- PostgreSQL database dump
--


-- Dumped from database version 15.18 (Debian 15.18-0+deb12u1)
-- Dumped by pg_dump version 15.18 (Debian 15.18-0+deb12u1)

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

--
-- Name: app; Type: DATABASE; Schema: -; Owner: app_owner
--

CREATE DATABASE app WITH TEMPLATE = template0 ENCODING = 'UTF8' LOCALE = 'C.UTF-8';


ALTER DATABASE app OWNER TO app_owner;

\connect app

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

--
-- Name: permsync; Type: SCHEMA; Schema: -; Owner: worker
--

CREATE SCHEMA permsync;


ALTER SCHEMA permsync OWNER TO worker;

--
-- Name: public; Type: SCHEMA; Schema: -; Owner: app_owner
--

-- *not* creating schema, since initdb creates it


ALTER SCHEMA public OWNER TO app_owner;

--
-- Name: announce(boolean); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.announce(recheck boolean) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
    INSERT INTO permsync.pending (recheck) VALUES (announce.recheck) ON CONFLICT DO NOTHING;
    IF FOUND AND NOT EXISTS (SELECT FROM permsync.setting WHERE name = 'notify' AND value = 'off') THEN
        PERFORM pg_notify('permsync', '');
    END IF;
END $$;


ALTER FUNCTION permsync.announce(recheck boolean) OWNER TO worker;

--
-- Name: holds_any(name, text[]); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.holds_any(who name, roles text[]) RETURNS boolean
    LANGUAGE sql STABLE
    RETURN (EXISTS (SELECT FROM unnest(holds_any.roles) r(r) WHERE pg_has_role(holds_any.who, (to_regrole(quote_ident(r.r)))::oid, 'USAGE'::text)));


ALTER FUNCTION permsync.holds_any(who name, roles text[]) OWNER TO worker;

SET default_tablespace = '';

SET default_table_access_method = heap;

--
-- Name: answer; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.answer (
    action text NOT NULL,
    schema_name text NOT NULL,
    object_name text NOT NULL,
    column_name text NOT NULL,
    roles text[] NOT NULL
);


ALTER TABLE permsync.answer OWNER TO worker;

--
-- Name: TABLE answer; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.answer IS 'Who holds the actions that PostgreSQL has no privilege for.';


--
-- Name: COLUMN answer.action; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.answer.action IS 'MENU, DESCRIBE, a custom action, or * for super profiles.';


--
-- Name: COLUMN answer.schema_name; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.answer.schema_name IS 'Empty when the object is only a label.';


--
-- Name: COLUMN answer.object_name; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.answer.object_name IS 'The object or label.';


--
-- Name: COLUMN answer.column_name; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.answer.column_name IS 'Empty for the object; set where a column differs from it.';


--
-- Name: COLUMN answer.roles; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.answer.roles IS 'Holding any of these roles gives the action.';


--
-- Name: answers(name, text, text, text, text); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.answers(who name, asked text, in_schema text, named text, col text) RETURNS boolean
    LANGUAGE sql STABLE
    RETURN permsync.holds_any(who, (SELECT answer.roles FROM permsync.answer WHERE (((answer.schema_name = answers.in_schema) AND (answer.object_name = answers.named) AND (answer.action = answers.asked)) AND (answer.column_name = ANY (ARRAY[''::text, answers.col]))) ORDER BY answer.column_name DESC LIMIT 1));


ALTER FUNCTION permsync.answers(who name, asked text, in_schema text, named text, col text) OWNER TO worker;

--
-- Name: apply_password(name, text); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.apply_password(login name, verifier text) RETURNS boolean
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET lock_timeout TO '200ms'
    AS $$
BEGIN
    PERFORM FROM pg_roles r, permsync.installation i
    WHERE r.rolname = login AND shobj_description(r.oid, 'pg_authid') = format('permsync(%s): user', i.prefix);
    IF NOT FOUND THEN
        RETURN false;
    END IF;
    EXECUTE format('ALTER ROLE %I PASSWORD %L', login, verifier);
    RETURN true;
EXCEPTION WHEN OTHERS THEN
    RETURN false;
END $$;


ALTER FUNCTION permsync.apply_password(login name, verifier text) OWNER TO worker;

--
-- Name: author(); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.author() RETURNS name
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
    IF pg_catalog.current_setting('role') = 'none' THEN
        RETURN session_user;
    END IF;
    RETURN coalesce((SELECT rolname FROM pg_catalog.pg_roles WHERE rolname = permsync.caller() AND rolcanlogin), session_user);
END $$;


ALTER FUNCTION permsync.author() OWNER TO worker;

--
-- Name: authorize_password(); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.authorize_password() RETURNS trigger
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
    IF NEW.login = permsync.caller()::text THEN
        RETURN NEW;
    END IF;
    IF has_any_column_privilege('permsync.usuario', 'UPDATE') AND has_column_privilege('permsync.usuario', 'fcodigo', 'SELECT') THEN
        -- Locking a row applies the caller's UPDATE policies to it.
        PERFORM FROM permsync.usuario WHERE fcodigo = NEW.login FOR KEY SHARE;
        IF FOUND THEN
            RETURN NEW;
        END IF;
    END IF;
    RAISE insufficient_privilege USING MESSAGE = format(
        'permission denied to set the password of %L: permsync.usuario has no such row that you may update', NEW.login);
END $$;


ALTER FUNCTION permsync.authorize_password() OWNER TO worker;

--
-- Name: caller(); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.caller() RETURNS name
    LANGUAGE sql STABLE PARALLEL SAFE
    RETURN COALESCE((NULLIF(current_setting('role'::text), 'none'::text))::name, SESSION_USER);


ALTER FUNCTION permsync.caller() OWNER TO worker;

--
-- Name: caller_value(text, text); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.caller_value(name text, type text) RETURNS text
    LANGUAGE plpgsql STABLE PARALLEL SAFE
    AS $_$
DECLARE
    result pg_catalog.text;
BEGIN
    SELECT v.value INTO result FROM permsync.my_value v WHERE v.name OPERATOR(pg_catalog.=) $1 AND v.type OPERATOR(pg_catalog.=) $2;
    RETURN result;
END $_$;


ALTER FUNCTION permsync.caller_value(name text, type text) OWNER TO worker;

--
-- Name: FUNCTION caller_value(name text, type text); Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON FUNCTION permsync.caller_value(name text, type text) IS 'One of the caller''s own values; policies call it.';


--
-- Name: can(text, text, text); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.can(action text, object text, "column" text DEFAULT NULL::text) RETURNS boolean
    LANGUAGE plpgsql STABLE SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $_$
DECLARE
    who name := permsync.caller();
    asked text := upper(btrim(action) COLLATE "C");
    native boolean := asked IN ('SELECT', 'INSERT', 'UPDATE', 'DELETE', 'EXECUTE', 'TRUNCATE', 'REFERENCES', 'USAGE');
    brings text[] := '{}';
    col text;
    o record;
    exists_here boolean := false;
BEGIN
    IF native THEN
        brings := ARRAY[asked];
    ELSIF asked IS NULL OR asked NOT IN ('MENU', 'DESCRIBE') THEN
        SELECT k.code, k.privileges INTO asked, brings
        FROM permsync.known_action k WHERE lower(k.code) = lower(btrim(action));
        IF NOT FOUND THEN
            RETURN false;
        END IF;
    END IF;

    FOR o IN SELECT * FROM permsync.find_object(object) LOOP
        exists_here := true;
        IF "column" IS NOT NULL THEN
            SELECT coalesce(min(attname::text) FILTER (WHERE attname = "column"),
                            CASE WHEN count(*) = 1 THEN min(attname::text) END) INTO col
            FROM pg_attribute
            WHERE attrelid = o.id AND attnum > 0 AND NOT attisdropped AND o.kind NOT IN ('F', 'S')
              AND lower(attname::text COLLATE "default") = lower("column");
            CONTINUE WHEN col IS NULL;
        END IF;
        IF native THEN
            CONTINUE WHEN NOT has_schema_privilege(who, o.schema_id, 'USAGE');
            CONTINUE WHEN NOT permsync.has_privilege(who, asked, o.id, o.kind, col);
        ELSIF NOT (permsync.is_super(who) AND o.schema_name !~ '^(pg_|(permsync|information_schema)$)') THEN
            CONTINUE WHEN NOT permsync.answers(who, asked, o.schema_name, o.object_name, col);
            CONTINUE WHEN col IS NOT NULL AND EXISTS (
                SELECT FROM unnest(brings) b
                WHERE b IN ('SELECT', 'INSERT', 'UPDATE') AND NOT permsync.has_privilege(who, b, o.id, o.kind, col));
        END IF;
        RETURN true;
    END LOOP;

    IF exists_here OR cardinality(brings) > 0 OR object IS NULL OR "column" IS NOT NULL THEN
        RETURN false;
    END IF;
    RETURN permsync.is_super(who) OR EXISTS (
        SELECT FROM permsync.answer a
        WHERE a.schema_name = '' AND a.action = asked AND lower(a.object_name) = lower(btrim(object))
          AND permsync.holds_any(who, a.roles));
END $_$;


ALTER FUNCTION permsync.can(action text, object text, "column" text) OWNER TO worker;

--
-- Name: FUNCTION can(action text, object text, "column" text); Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON FUNCTION permsync.can(action text, object text, "column" text) IS 'Whether the caller may do an action on an object, or on one of its columns.';


--
-- Name: capture(); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.capture() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
    IF TG_OP = 'UPDATE' AND to_jsonb(OLD) = to_jsonb(NEW) THEN
        RETURN NULL;
    END IF;
    INSERT INTO permsync.history (table_name, operation, old_row, new_row)
    VALUES (TG_TABLE_NAME, TG_OP, to_jsonb(OLD), to_jsonb(NEW));
    PERFORM permsync.announce(recheck => false);
    RETURN NULL;
END
$$;


ALTER FUNCTION permsync.capture() OWNER TO worker;

--
-- Name: check_action_name(); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.check_action_name() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
    IF upper(NEW.faccion COLLATE "C") <> ALL (TG_ARGV) THEN
        PERFORM FROM permsync.accion WHERE lower(fcodigo) = lower(NEW.faccion) FOR KEY SHARE;
        IF NOT FOUND THEN
            RAISE check_violation USING MESSAGE = format('action %L is not valid in %s: use %s or a row of permsync.accion',
                NEW.faccion, TG_TABLE_NAME, array_to_string(TG_ARGV, ', '));
        END IF;
    END IF;
    RETURN NEW;
END $$;


ALTER FUNCTION permsync.check_action_name() OWNER TO worker;

--
-- Name: check_action_privileges(); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.check_action_privileges() RETURNS trigger
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
    IF array_ndims(NEW.fprivilegios) > 1 OR EXISTS (
        SELECT FROM unnest(NEW.fprivilegios) p
        WHERE p IS NULL OR upper(p COLLATE "C") NOT IN ('SELECT', 'INSERT', 'UPDATE', 'DELETE', 'EXECUTE'))
    THEN
        RAISE check_violation USING MESSAGE = format(
            'action %s cannot bring %s: fprivilegios takes SELECT, INSERT, UPDATE, DELETE and EXECUTE', NEW.fcodigo, NEW.fprivilegios);
    END IF;
    RETURN NEW;
END $$;


ALTER FUNCTION permsync.check_action_privileges() OWNER TO worker;

--
-- Name: check_inclusions(); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.check_inclusions() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
    types constant text[] := '{GUEST,OPERATOR,SUPERVISOR,DIRECTOR}';
    changed text := coalesce(to_jsonb(NEW) ->> 'fperfil', to_jsonb(NEW) ->> 'fcodigo');
    above text[];
    below text[];
    bad record;
BEGIN
    -- Two transactions could each add half of a cycle, so they take turns.
    PERFORM FROM permsync.installation FOR NO KEY UPDATE;

    WITH RECURSIVE down(code) AS (
        SELECT fincluido FROM permsync.usuarioperfil_incluye WHERE fperfil = changed
        UNION SELECT i.fincluido FROM permsync.usuarioperfil_incluye i JOIN down ON i.fperfil = down.code)
    SELECT array_agg(code) INTO below FROM down;
    IF changed = ANY (below) THEN
        RAISE check_violation USING MESSAGE = format('profile %s would include itself: inclusions cannot form a cycle', changed);
    END IF;

    WITH RECURSIVE up(code) AS (
        SELECT changed
        UNION SELECT i.fperfil::text FROM permsync.usuarioperfil_incluye i JOIN up ON i.fincluido = up.code)
    SELECT array_agg(code) INTO above FROM up;
    SELECT a.fcodigo AS includer, a.ftipo AS low, b.fcodigo AS included, b.ftipo AS high INTO bad
    FROM permsync.usuarioperfil a, permsync.usuarioperfil b
    WHERE a.fcodigo = ANY (above) AND b.fcodigo = ANY (below || changed)
      AND array_position(types, a.ftipo) < array_position(types, b.ftipo);
    IF FOUND THEN
        RAISE check_violation USING MESSAGE = format('profile %s of type %s cannot include %s of the higher type %s',
            bad.includer, bad.low, bad.included, bad.high);
    END IF;
    RETURN NULL;
END $$;


ALTER FUNCTION permsync.check_inclusions() OWNER TO worker;

--
-- Name: check_profile(); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.check_profile() RETURNS trigger
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
    IF TG_OP = 'UPDATE' AND NEW.fcodigo IS DISTINCT FROM OLD.fcodigo THEN
        RAISE check_violation USING MESSAGE = format('fcodigo of profile %s cannot be updated; insert a new profile', OLD.fcodigo);
    ELSIF TG_OP = 'UPDATE' AND NEW.fidnum IS DISTINCT FROM OLD.fidnum THEN
        RAISE check_violation USING MESSAGE = format('fidnum of profile %s cannot be updated', OLD.fcodigo);
    END IF;
    NEW.ftipo := upper(NEW.ftipo COLLATE "C");
    RETURN NEW;
END $$;


ALTER FUNCTION permsync.check_profile() OWNER TO worker;

--
-- Name: base; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.base (
    fcodigo character varying(64) NOT NULL,
    fdatabase text,
    CONSTRAINT base_code_is_not_blank CHECK ((btrim((fcodigo)::text) <> ''::text)),
    CONSTRAINT main_is_this_database CHECK ((((fcodigo)::text <> 'main'::text) OR (fdatabase IS NULL)))
);


ALTER TABLE permsync.base OWNER TO worker;

--
-- Name: TABLE base; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.base IS 'Datastores: the databases in which permissions are enforced.';


--
-- Name: COLUMN base.fcodigo; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.base.fcodigo IS 'Code. main is the database that holds these tables.';


--
-- Name: COLUMN base.fdatabase; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.base.fdatabase IS 'Database in this cluster. Null when the worker has PERMSYNC_DATASTORE_<CODE>.';


--
-- Name: datastore_code(text); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.datastore_code(spelled text) RETURNS text
    LANGUAGE sql STABLE
    RETURN COALESCE((SELECT base.fcodigo FROM permsync.base WHERE (lower((base.fcodigo)::text) = lower(datastore_code.spelled))), (spelled)::character varying);


ALTER FUNCTION permsync.datastore_code(spelled text) OWNER TO worker;

--
-- Name: describe(); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.describe() RETURNS jsonb
    LANGUAGE sql STABLE SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET jit TO 'off'
    AS $_$
WITH me AS MATERIALIZED (
    SELECT who, permsync.is_super(who) AS super FROM permsync.caller() who
), objects AS MATERIALIZED (
    SELECT o.*, n.nspname::text COLLATE "default" AS schema, format('%I.%I', n.nspname, o.name) COLLATE "default" AS spelled,
           has_schema_privilege(me.who, n.oid, 'USAGE') AS usable, me.super AND n.nspname <> 'permsync' AS super
    FROM (
        SELECT tableoid, oid, relkind AS kind, relnamespace AS schema_id, relname::text COLLATE "default" AS name
        FROM pg_class WHERE relkind IN ('r', 'p', 'f', 'v', 'm')
        UNION ALL
        SELECT tableoid, oid, 'F', pronamespace, proname::text COLLATE "default" FROM pg_proc
    ) o
    JOIN pg_namespace n ON n.oid = o.schema_id AND n.nspname !~ '^(pg_|information_schema$)'
    CROSS JOIN me
    WHERE (n.nspname <> 'permsync' OR o.kind = 'r')
      AND NOT EXISTS (SELECT FROM pg_depend d WHERE d.classid = o.tableoid AND d.objid = o.oid AND d.deptype = 'e')
), held AS MATERIALIZED (
    SELECT a.action, CASE a.schema_name WHEN '' THEN a.object_name ELSE format('%I.%I', a.schema_name, a.object_name) END AS spelled
    FROM permsync.answer a, me
    WHERE a.column_name = '' AND a.action <> '*'
      AND (me.super AND a.schema_name <> 'permsync' OR permsync.holds_any(me.who, a.roles))
    UNION
    SELECT v.action, o.spelled FROM objects o, (VALUES ('MENU'), ('DESCRIBE')) v(action) WHERE o.super AND o.kind <> 'F'
), entities AS (
    SELECT o.*, p.*
    FROM objects o, me, LATERAL (SELECT
        o.usable AND has_any_column_privilege(me.who, o.oid, 'SELECT') AS "select",
        o.usable AND has_any_column_privilege(me.who, o.oid, 'INSERT') AS "insert",
        o.usable AND has_any_column_privilege(me.who, o.oid, 'UPDATE') AS "update",
        o.usable AND has_table_privilege(me.who, o.oid, 'DELETE') AS "delete",
        ('MENU', o.spelled) IN (SELECT * FROM held) AS menu,
        ('DESCRIBE', o.spelled) IN (SELECT * FROM held) AS describe) p
    WHERE o.kind <> 'F'
)
SELECT jsonb_build_object(
    'user', me.who,
    'super', me.super,
    'datastore', (SELECT datastore FROM permsync.installation),
    'entities', (
        SELECT coalesce(jsonb_agg(jsonb_build_object(
            'object', e.spelled, 'schema', e.schema, 'name', e.name,
            'kind', CASE WHEN e.kind IN ('v', 'm') THEN 'view' ELSE 'table' END,
            'select', e."select", 'insert', e."insert", 'update', e."update", 'delete', e."delete",
            'menu', e.menu, 'describe', e.describe,
            'columns', (
                SELECT coalesce(jsonb_agg(to_jsonb(c) ORDER BY a.attnum), '[]')
                FROM pg_attribute a, LATERAL (SELECT a.attgenerated <> '' OR a.attidentity = 'a') g(generated), LATERAL (SELECT
                    a.attname AS name, format_type(a.atttypid, a.atttypmod) AS type, g.generated,
                    e."select" AND has_column_privilege(me.who, e.oid, a.attnum, 'SELECT') AS "select",
                    e."insert" AND has_column_privilege(me.who, e.oid, a.attnum, 'INSERT') AND NOT g.generated AS "insert",
                    e."update" AND has_column_privilege(me.who, e.oid, a.attnum, 'UPDATE') AND NOT g.generated AS "update",
                    e.menu AND (e.super OR permsync.answers(me.who, 'MENU', e.schema, e.name, a.attname)) AS menu,
                    e.describe AND (e.super OR permsync.answers(me.who, 'DESCRIBE', e.schema, e.name, a.attname)) AS describe) c
                WHERE a.attrelid = e.oid AND a.attnum > 0 AND NOT a.attisdropped
                  AND (c."select" OR c."insert" OR c."update" OR c.describe))
        ) ORDER BY e.spelled COLLATE "C"), '[]')
        FROM entities e WHERE e."select" OR e."insert" OR e."update" OR e."delete" OR e.menu OR e.describe),
    'routines', (
        SELECT coalesce(jsonb_agg(jsonb_build_object('object', r.signature, 'execute', r.execute, 'describe', r.describe)
                                  ORDER BY r.signature COLLATE "C"), '[]')
        FROM objects o, LATERAL (SELECT o.oid::regprocedure::text AS signature,
            o.usable AND has_function_privilege(me.who, o.oid, 'EXECUTE') AS execute,
            o.super OR ('DESCRIBE', o.spelled) IN (SELECT * FROM held) AS describe) r
        WHERE o.kind = 'F' AND (r.execute OR r.describe)),
    'menu', (SELECT coalesce(jsonb_agg(spelled ORDER BY spelled COLLATE "C"), '[]') FROM held WHERE action = 'MENU'),
    'actions', (
        SELECT coalesce(jsonb_agg(jsonb_build_object(
            'action', k.code, 'object', coalesce(h.spelled, '*'), 'type', nullif(k.type, ''), 'description', nullif(k.description, '')
        ) ORDER BY k.code COLLATE "C", h.spelled COLLATE "C"), '[]')
        FROM permsync.known_action k LEFT JOIN held h ON h.action = k.code
        WHERE h.action IS NOT NULL OR me.super))
FROM me
$_$;


ALTER FUNCTION permsync.describe() OWNER TO worker;

--
-- Name: FUNCTION describe(); Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON FUNCTION permsync.describe() IS 'The caller''s entities, columns, routines, menu and actions, for a user interface.';


--
-- Name: detach(regclass); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.detach("table" regclass) RETURNS void
    LANGUAGE plpgsql STRICT SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
    family oid[];
    links oid[];
    p record;
    link regclass;
BEGIN
    IF NOT EXISTS (SELECT FROM pg_class WHERE oid = "table" AND relpersistence <> 't' AND pg_has_role(permsync.caller(), relowner, 'USAGE')) THEN
        RAISE insufficient_privilege USING MESSAGE = format('must be owner of %s to detach it', "table");
    END IF;
    -- The lock keeps the worker from putting the policies back before the caller commits. Locking a
    -- view would lock the tables under it, which may be anyone's.
    IF (SELECT relkind FROM pg_class WHERE oid = "table") IN ('r', 'p') THEN
        EXECUTE format('LOCK TABLE %s IN ACCESS EXCLUSIVE MODE', "table");
    END IF;

    WITH RECURSIVE tree(oid) AS (
        SELECT "table"::oid UNION SELECT inhrelid FROM pg_inherits JOIN tree ON inhparent = tree.oid)
    SELECT array_agg(oid) INTO family FROM tree;

    SELECT coalesce(array_agg(DISTINCT v.oid), '{}') INTO links
    FROM pg_depend d
    JOIN pg_rewrite r ON d.classid = 'pg_rewrite'::regclass AND r.oid = d.objid
    JOIN pg_class v ON v.oid = r.ev_class AND v.relnamespace = 'permsync'::regnamespace AND v.relname LIKE 'link:%'
    WHERE d.refclassid = 'pg_class'::regclass AND d.refobjid = ANY (family);

    -- Row security stays on, so managed users see no rows. Outside roles keep theirs.
    FOR p IN
        SELECT DISTINCT pol.polname, pol.polrelid::regclass AS relation
        FROM pg_policy pol JOIN pg_depend d ON d.classid = 'pg_policy'::regclass AND d.objid = pol.oid
        WHERE d.refclassid = 'pg_class'::regclass AND d.refobjid = ANY (family || links)
          AND pol.polname LIKE 'permsync:%' AND pol.polname NOT LIKE 'permsync:outside:%'
    LOOP
        EXECUTE format('DROP POLICY %I ON %s', p.polname, p.relation);
    END LOOP;
    FOREACH link IN ARRAY links LOOP
        EXECUTE format('DROP VIEW %s', link);
    END LOOP;

    IF to_regprocedure('permsync.announce(boolean)') IS NOT NULL THEN
        PERFORM permsync.announce(recheck => true);
    ELSIF current_setting('max_prepared_transactions') = '0' THEN
        PERFORM pg_notify('permsync', 'ddl');
    END IF;
END $$;


ALTER FUNCTION permsync.detach("table" regclass) OWNER TO worker;

--
-- Name: FUNCTION detach("table" regclass); Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON FUNCTION permsync.detach("table" regclass) IS 'Lifts permsync''s policies from a table, closed, until the transaction ends.';


--
-- Name: evict(); Type: PROCEDURE; Schema: permsync; Owner: worker
--

CREATE PROCEDURE permsync.evict()
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
    ended integer[];
    deadline timestamptz := clock_timestamp() + interval '1 second';
BEGIN
    WITH due AS (DELETE FROM permsync.eviction RETURNING login)
    SELECT array_agg(a.pid) INTO ended
    FROM pg_stat_activity a JOIN due ON due.login = a.usename;

    PERFORM pg_terminate_backend(pid) FROM unnest(ended) pid;
    WHILE ended IS NOT NULL AND clock_timestamp() < deadline LOOP
        PERFORM pg_sleep(0.002), pg_stat_clear_snapshot();
        SELECT array_agg(pid) INTO ended FROM pg_stat_activity WHERE pid = ANY (ended);
    END LOOP;
END $$;


ALTER PROCEDURE permsync.evict() OWNER TO worker;

--
-- Name: fence(text); Type: PROCEDURE; Schema: permsync; Owner: worker
--

CREATE PROCEDURE permsync.fence(IN token text)
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
    PERFORM FROM permsync.lease l WHERE l.token = fence.token FOR KEY SHARE;
    IF NOT FOUND THEN
        RAISE 'another permsync process took over' USING ERRCODE = 'PS001';
    END IF;
END $$;


ALTER PROCEDURE permsync.fence(IN token text) OWNER TO worker;

--
-- Name: find_object(text); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.find_object(spelled text) RETURNS TABLE(id oid, kind "char", schema_id oid, schema_name text, object_name text)
    LANGUAGE plpgsql STABLE
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $_$
DECLARE
    part constant text := '("(?:[^"]|"")+"|[^\s".()*]+)';
    parts text[] := regexp_match(spelled, '^\s*(?:' || part || '\s*\.\s*)?' || part || '\s*(?:\((.*)\))?\s*$');
    in_schema text := coalesce(permsync.fold_name(parts[1]), 'public');
    named text := permsync.fold_name(parts[2]);
    schemas oid[];
BEGIN
    -- The exact name comes first and apart, because it alone can use the catalogs' indexes.
    RETURN QUERY
    SELECT c.oid, c.relkind, n.oid, in_schema, named
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE n.nspname = in_schema AND c.relname = named AND parts[3] IS NULL AND c.relkind IN ('r', 'p', 'f', 'v', 'm', 'S')
    UNION ALL
    SELECT p.oid, 'F', n.oid, in_schema, named
    FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace
    WHERE n.nspname = in_schema AND p.proname = named AND (parts[3] IS NULL OR permsync.takes(p.oid, parts[3]));
    IF FOUND THEN
        RETURN;
    END IF;
    schemas := ARRAY(
        SELECT n.oid FROM pg_namespace n
        WHERE n.nspname = in_schema OR parts[1] NOT LIKE '"%' AND lower(n.nspname::text COLLATE "default") = lower(in_schema));
    RETURN QUERY
    WITH objects AS MATERIALIZED (
        SELECT c.oid, c.relkind AS kind, c.relnamespace AS schema, c.relname::text COLLATE "default" AS name
        FROM pg_class c WHERE c.relnamespace = ANY (schemas) AND parts[3] IS NULL AND c.relkind IN ('r', 'p', 'f', 'v', 'm', 'S')
        UNION ALL
        SELECT p.oid, 'F', p.pronamespace, p.proname::text COLLATE "default" FROM pg_proc p WHERE p.pronamespace = ANY (schemas)
    ), found AS (
        SELECT * FROM objects o WHERE o.name = named OR parts[2] NOT LIKE '"%' AND lower(o.name) = lower(named)
    )
    SELECT f.oid, f.kind, f.schema, n.nspname::text COLLATE "default", f.name
    FROM found f JOIN pg_namespace n ON n.oid = f.schema
    WHERE (SELECT count(DISTINCT (schema, name)) FROM found) = 1
      AND (parts[3] IS NULL OR permsync.takes(f.oid, parts[3]));
END $_$;


ALTER FUNCTION permsync.find_object(spelled text) OWNER TO worker;

--
-- Name: fingerprint(regclass, oid, text); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.fingerprint(catalog regclass, object oid, definition text) RETURNS text
    LANGUAGE sql STABLE
    RETURN ('permsync seal '::text || "left"(encode(sha256(convert_to((definition || COALESCE((SELECT string_agg(i.identity, ','::text ORDER BY (i.identity COLLATE "C")) AS string_agg FROM pg_depend d, LATERAL pg_identify_object(d.refclassid, d.refobjid, d.refobjsubid) i(type, schema, name, identity) WHERE ((d.classid = (fingerprint.catalog)::oid) AND (d.objid = fingerprint.object))), ''::text)), 'UTF8'::name)), 'hex'::text), 24));


ALTER FUNCTION permsync.fingerprint(catalog regclass, object oid, definition text) OWNER TO worker;

--
-- Name: fold_name(text); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.fold_name(spelled text) RETURNS text
    LANGUAGE sql IMMUTABLE
    RETURN (CASE WHEN (spelled ~~ '"%'::text) THEN replace(substr(spelled, 2, (length(spelled) - 2)), '""'::text, '"'::text) ELSE lower((spelled COLLATE "C")) END COLLATE "default");


ALTER FUNCTION permsync.fold_name(spelled text) OWNER TO worker;

--
-- Name: has_privilege(name, text, oid, "char", text); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.has_privilege(who name, privilege text, id oid, kind "char", col text) RETURNS boolean
    LANGUAGE sql STABLE
    RETURN CASE WHEN (kind = 'F'::"char") THEN ((privilege = 'EXECUTE'::text) AND has_function_privilege(who, id, 'EXECUTE'::text)) WHEN (kind = 'S'::"char") THEN CASE WHEN (privilege = ANY (ARRAY['SELECT'::text, 'UPDATE'::text, 'USAGE'::text])) THEN has_sequence_privilege(who, id, privilege) ELSE false END WHEN (privilege = ANY (ARRAY['DELETE'::text, 'TRUNCATE'::text])) THEN has_table_privilege(who, id, privilege) WHEN (privilege = ANY (ARRAY['EXECUTE'::text, 'USAGE'::text])) THEN false WHEN (col IS NULL) THEN has_any_column_privilege(who, id, privilege) ELSE has_column_privilege(who, id, col, privilege) END;


ALTER FUNCTION permsync.has_privilege(who name, privilege text, id oid, kind "char", col text) OWNER TO worker;

--
-- Name: is_super(name); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.is_super(who name) RETURNS boolean
    LANGUAGE sql STABLE
    RETURN permsync.holds_any(who, (SELECT answer.roles FROM permsync.answer WHERE ((answer.schema_name = ''::text) AND (answer.object_name = ''::text) AND (answer.action = '*'::text))));


ALTER FUNCTION permsync.is_super(who name) OWNER TO worker;

--
-- Name: keep_main(); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.keep_main() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
    IF TG_OP = 'TRUNCATE' THEN
        INSERT INTO permsync.base (fcodigo) VALUES ('main');
    ELSIF NOT EXISTS (SELECT FROM permsync.base WHERE fcodigo = 'main') THEN
        RAISE check_violation USING MESSAGE = 'datastore main is this database and cannot be deleted or renamed';
    END IF;
    RETURN NULL;
END $$;


ALTER FUNCTION permsync.keep_main() OWNER TO worker;

--
-- Name: keep_used_action(); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.keep_used_action() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
    IF lower(NEW.fcodigo) IS DISTINCT FROM lower(OLD.fcodigo) AND lower(OLD.fcodigo) IN (
        SELECT lower(faccion) FROM permsync.usuarioperfil_objetos
        UNION ALL SELECT lower(faccion) FROM permsync.objeto_columnas
        UNION ALL SELECT lower(faccion) FROM permsync.objeto_restricciones)
    THEN
        RAISE foreign_key_violation USING MESSAGE = format(
            'action %s is in use: first delete the permissions, guards and restrictions that name it', OLD.fcodigo);
    END IF;
    RETURN NULL;
END $$;


ALTER FUNCTION permsync.keep_used_action() OWNER TO worker;

--
-- Name: usuarioperfil; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.usuarioperfil (
    fcodigo character varying(64) NOT NULL,
    fdescripcion character varying(128) NOT NULL,
    fpublico boolean DEFAULT false,
    factivo boolean DEFAULT true,
    fidnum character varying(16),
    forden integer,
    fanonimo boolean DEFAULT false NOT NULL,
    fsuper boolean DEFAULT false NOT NULL,
    ftipo text,
    CONSTRAINT profile_code_is_not_blank CHECK ((btrim((fcodigo)::text) <> ''::text)),
    CONSTRAINT profile_type_is_guest_operator_supervisor_or_director CHECK ((ftipo = ANY (ARRAY['GUEST'::text, 'OPERATOR'::text, 'SUPERVISOR'::text, 'DIRECTOR'::text])))
);


ALTER TABLE permsync.usuarioperfil OWNER TO worker;

--
-- Name: TABLE usuarioperfil; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.usuarioperfil IS 'Profiles. Each row is a role.';


--
-- Name: COLUMN usuarioperfil.fcodigo; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuarioperfil.fcodigo IS 'Code. Cannot be updated.';


--
-- Name: COLUMN usuarioperfil.fdescripcion; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuarioperfil.fdescripcion IS 'Description.';


--
-- Name: COLUMN usuarioperfil.fpublico; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuarioperfil.fpublico IS 'Public: every user holds it.';


--
-- Name: COLUMN usuarioperfil.factivo; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuarioperfil.factivo IS 'Active. For the application only: it has no effect on the database.';


--
-- Name: COLUMN usuarioperfil.fidnum; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuarioperfil.fidnum IS 'Obsolete number. Cannot be updated.';


--
-- Name: COLUMN usuarioperfil.forden; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuarioperfil.forden IS 'Obsolete sort order.';


--
-- Name: COLUMN usuarioperfil.fanonimo; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuarioperfil.fanonimo IS 'Anonymous: held by every user and by visitors.';


--
-- Name: COLUMN usuarioperfil.fsuper; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuarioperfil.fsuper IS 'Super: every action on every application object, past filters and guards.';


--
-- Name: COLUMN usuarioperfil.ftipo; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuarioperfil.ftipo IS 'Type: GUEST, OPERATOR, SUPERVISOR or DIRECTOR. Cannot include a higher one.';


--
-- Name: profile_code(text); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.profile_code(spelled text) RETURNS text
    LANGUAGE sql STABLE
    RETURN COALESCE((SELECT usuarioperfil.fcodigo FROM permsync.usuarioperfil WHERE (lower((usuarioperfil.fcodigo)::text) = lower(profile_code.spelled))), (spelled)::character varying);


ALTER FUNCTION permsync.profile_code(spelled text) OWNER TO worker;

--
-- Name: reads_whole(text); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.reads_whole(table_name text) RETURNS boolean
    LANGUAGE sql STABLE
    RETURN (has_table_privilege(('permsync.'::text || table_name), 'SELECT'::text) AND (NOT row_security_active(('permsync.'::text || table_name))));


ALTER FUNCTION permsync.reads_whole(table_name text) OWNER TO worker;

--
-- Name: respell_codes(); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.respell_codes() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
    IF TG_TABLE_NAME = 'usuarioperfil_incluye' THEN
        NEW.fincluido := permsync.profile_code(NEW.fincluido);
    ELSIF NEW.fbase <> 'main' THEN
        NEW.fbase := permsync.datastore_code(NEW.fbase);
    END IF;
    IF TG_TABLE_NAME NOT IN ('usuario', 'objeto_restricciones') THEN
        NEW.fperfil := permsync.profile_code(NEW.fperfil);
    END IF;
    IF TG_TABLE_NAME = 'usuario_perfiles' THEN
        NEW.fusuario := coalesce((SELECT fcodigo FROM permsync.usuario WHERE lower(fcodigo) = lower(NEW.fusuario)), NEW.fusuario);
    END IF;
    RETURN NEW;
END $$;


ALTER FUNCTION permsync.respell_codes() OWNER TO worker;

--
-- Name: seal_link(regclass); Type: PROCEDURE; Schema: permsync; Owner: worker
--

CREATE PROCEDURE permsync.seal_link(IN target regclass)
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
    EXECUTE format('COMMENT ON VIEW %s IS %L', target, (SELECT seal FROM permsync.link_seal WHERE relation = target));
END $$;


ALTER PROCEDURE permsync.seal_link(IN target regclass) OWNER TO worker;

--
-- Name: seal_policies(regclass, name[]); Type: PROCEDURE; Schema: permsync; Owner: worker
--

CREATE PROCEDURE permsync.seal_policies(IN target regclass, VARIADIC policies name[])
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
    p record;
BEGIN
    FOR p IN SELECT name, seal FROM permsync.policy_seal WHERE relation = target AND name = ANY (policies) LOOP
        EXECUTE format('COMMENT ON POLICY %I ON %s IS %L', p.name, target, p.seal);
    END LOOP;
END $$;


ALTER PROCEDURE permsync.seal_policies(IN target regclass, VARIADIC policies name[]) OWNER TO worker;

--
-- Name: set_password(text, text); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.set_password("user" text, verifier text) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
    INSERT INTO permsync.password_change VALUES ("user", set_password.verifier);
END $$;


ALTER FUNCTION permsync.set_password("user" text, verifier text) OWNER TO worker;

--
-- Name: FUNCTION set_password("user" text, verifier text); Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON FUNCTION permsync.set_password("user" text, verifier text) IS 'Sets the caller''s password, or that of a user whose row the caller may update.';


--
-- Name: store_password(); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.store_password() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $_$
DECLARE
    digit constant text := '[A-Za-z0-9+/]';
BEGIN
    IF NOT EXISTS (SELECT FROM permsync.usuario WHERE fcodigo = NEW.login AND NOT fexterno) THEN
        RAISE insufficient_privilege USING MESSAGE = format(
            'the password of %L is not permsync''s to set: it is an external user or no user at all', NEW.login);
    END IF;
    -- PostgreSQL would take anything else for a password in clear text.
    IF NEW.verifier IS NULL OR NEW.verifier !~ format(
        '^SCRAM-SHA-256\$[1-9][0-9]{3,5}:(%1$s{4}){1,32}(%1$s{2}==|%1$s{3}=)?\$%1$s{43}=:%1$s{43}=$', digit)
    THEN
        RAISE invalid_parameter_value USING MESSAGE = 'set_password takes a SCRAM-SHA-256 verifier, never the password itself';
    END IF;

    -- The row comes first: its lock keeps the worker from delivering an older verifier after this one.
    INSERT INTO permsync.password VALUES (NEW.login, NEW.verifier, '{}')
    ON CONFLICT (login) DO UPDATE SET verifier = excluded.verifier, delivered = '{}';
    IF octet_length(NEW.login) <= 63 AND permsync.apply_password(NEW.login::name, NEW.verifier)
        AND NOT EXISTS (SELECT FROM permsync.base WHERE fcodigo <> 'main')
    THEN
        DELETE FROM permsync.password WHERE login = NEW.login;
    ELSE
        PERFORM permsync.announce(recheck => false);
    END IF;
    INSERT INTO permsync.history (table_name, operation, new_row)
    VALUES ('usuario', 'PASSWORD', jsonb_build_object('fcodigo', NEW.login));
    RETURN NULL;
END $_$;


ALTER FUNCTION permsync.store_password() OWNER TO worker;

--
-- Name: takes(oid, text); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.takes(routine oid, arguments text) RETURNS boolean
    LANGUAGE plpgsql STABLE
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
    declared oid[] := ARRAY(SELECT unnest(proargtypes) FROM pg_proc WHERE oid = routine);
    given text[] := ARRAY(
        SELECT btrim(m[1]) FROM regexp_matches(arguments, '((?:"[^"]*"|\([^)]*\)|[^,"(])+)', 'g') m
        WHERE btrim(m[1]) <> '');
    shown text;
BEGIN
    IF cardinality(declared) <> cardinality(given) THEN
        RETURN false;
    END IF;
    FOR i IN 1 .. cardinality(declared) LOOP
        shown := format_type(declared[i], NULL);
        CONTINUE WHEN shown IN (given[i], lower(given[i]), 'public.' || given[i], 'public.' || lower(given[i]));
        IF to_regtype(given[i]) IS DISTINCT FROM declared[i] THEN
            RETURN false;
        END IF;
    END LOOP;
    RETURN true;
EXCEPTION WHEN syntax_error_or_access_rule_violation OR invalid_schema_name OR feature_not_supported OR data_exception THEN
    RETURN false;
END $$;


ALTER FUNCTION permsync.takes(routine oid, arguments text) OWNER TO worker;

--
-- Name: use_datastore(text); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.use_datastore(code text) RETURNS void
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
    UPDATE permsync.usuario u SET fbase = a.fbase
    FROM permsync.usuario_perfiles a
    WHERE u.fcodigo = permsync.caller()::text COLLATE "default" AND u.fhabilitado
      AND a.fusuario = u.fcodigo AND lower(a.fbase) = lower(code)
      AND tstzrange(a.fdesde, a.fhasta) @> now();
    IF NOT FOUND THEN
        RAISE insufficient_privilege USING MESSAGE = format('datastore %L is not assigned to %s', code, permsync.caller());
    END IF;
END $$;


ALTER FUNCTION permsync.use_datastore(code text) OWNER TO worker;

--
-- Name: FUNCTION use_datastore(code text); Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON FUNCTION permsync.use_datastore(code text) IS 'Moves the caller to one of the datastores assigned to them.';


--
-- Name: wait(interval); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.wait(timeout interval DEFAULT '00:00:30'::interval) RETURNS boolean
    LANGUAGE plpgsql STRICT SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
    deadline timestamptz := clock_timestamp() + timeout;
    awaited bigint[] := ARRAY(SELECT xid FROM permsync.pending);
    pause double precision := 0.001;
BEGIN
    IF current_setting('transaction_isolation') IN ('repeatable read', 'serializable') THEN
        RAISE invalid_transaction_state USING MESSAGE = 'permsync.wait needs a READ COMMITTED transaction to see the worker''s progress';
    ELSIF pg_current_xact_id_if_assigned()::text::bigint = ANY (awaited) THEN
        RAISE invalid_transaction_state USING MESSAGE = 'commit before calling permsync.wait: the worker cannot see this transaction''s changes';
    END IF;
    WHILE EXISTS (SELECT FROM permsync.pending WHERE xid = ANY (awaited)) OR EXISTS (SELECT FROM permsync.problem WHERE delayed) LOOP
        IF clock_timestamp() >= deadline THEN
            RETURN false;
        END IF;
        PERFORM pg_sleep(pause);
        pause := least(pause * 1.3, 0.05);
    END LOOP;
    RETURN true;
END $$;


ALTER FUNCTION permsync.wait(timeout interval) OWNER TO worker;

--
-- Name: FUNCTION wait(timeout interval); Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON FUNCTION permsync.wait(timeout interval) IS 'Waits until each committed change is in force or reported as a problem; false on timeout.';


--
-- Name: accion; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.accion (
    fcodigo character varying(64) NOT NULL,
    fdescripcion text,
    ftipo text,
    fprivilegios text[],
    CONSTRAINT action_code_is_not_blank CHECK (((btrim((fcodigo)::text) = (fcodigo)::text) AND ((fcodigo)::text <> ''::text))),
    CONSTRAINT action_code_is_not_built_in CHECK ((upper(((fcodigo)::text COLLATE "C")) <> ALL (ARRAY['SELECT'::text, 'INSERT'::text, 'UPDATE'::text, 'DELETE'::text, 'EXECUTE'::text, 'MENU'::text, 'DESCRIBE'::text, 'ALL'::text, 'TRUNCATE'::text, 'REFERENCES'::text, 'USAGE'::text, 'PROMOTE'::text, 'TRIGGER'::text, 'CREATE'::text, 'MAINTAIN'::text, '*'::text]))),
    CONSTRAINT action_type_is_new_data_or_existing_data CHECK ((ftipo = ANY (ARRAY['new-data'::text, 'existing-data'::text])))
);


ALTER TABLE permsync.accion OWNER TO worker;

--
-- Name: TABLE accion; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.accion IS 'Custom actions, such as getStores or importXlsx.';


--
-- Name: COLUMN accion.fcodigo; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.accion.fcodigo IS 'Code, used as faccion in the other tables.';


--
-- Name: COLUMN accion.fdescripcion; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.accion.fdescripcion IS 'Description.';


--
-- Name: COLUMN accion.ftipo; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.accion.ftipo IS 'Type: new-data or existing-data.';


--
-- Name: COLUMN accion.fprivilegios; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.accion.fprivilegios IS 'Privileges that it brings, of SELECT, INSERT, UPDATE, DELETE and EXECUTE.';


--
-- Name: closed_public; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.closed_public (
    object text NOT NULL,
    column_name text NOT NULL,
    privileges text NOT NULL
);


ALTER TABLE permsync.closed_public OWNER TO worker;

--
-- Name: TABLE closed_public; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.closed_public IS 'What PUBLIC lost, for uninstall to give back.';


--
-- Name: COLUMN closed_public.object; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.closed_public.object IS 'Kind and name of the object.';


--
-- Name: COLUMN closed_public.column_name; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.closed_public.column_name IS 'Empty for the whole object.';


--
-- Name: COLUMN closed_public.privileges; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.closed_public.privileges IS 'The privileges, as ACL letters.';


--
-- Name: eviction; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.eviction (
    login name NOT NULL
);


ALTER TABLE permsync.eviction OWNER TO worker;

--
-- Name: TABLE eviction; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.eviction IS 'Users whose open connections are still to be ended.';


--
-- Name: COLUMN eviction.login; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.eviction.login IS 'The user.';


--
-- Name: history; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.history (
    id bigint NOT NULL,
    xid bigint DEFAULT ((pg_current_xact_id())::text)::bigint NOT NULL,
    changed_at timestamp with time zone DEFAULT now() NOT NULL,
    login name DEFAULT permsync.author() NOT NULL,
    actor text DEFAULT NULLIF(current_setting('permsync.actor'::text, true), ''::text),
    table_name text NOT NULL,
    operation text NOT NULL,
    old_row jsonb,
    new_row jsonb
);


ALTER TABLE permsync.history OWNER TO worker;

--
-- Name: TABLE history; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.history IS 'Every committed change to the model.';


--
-- Name: COLUMN history.id; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.history.id IS 'Order of writing, which is not commit order.';


--
-- Name: COLUMN history.xid; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.history.xid IS 'The writer''s transaction. With changed_at it stays unique after a restore.';


--
-- Name: COLUMN history.changed_at; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.history.changed_at IS 'When that transaction began.';


--
-- Name: COLUMN history.login; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.history.login IS 'The database user who wrote.';


--
-- Name: COLUMN history.actor; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.history.actor IS 'The writer''s permsync.actor setting: the application''s word for who it was.';


--
-- Name: COLUMN history.table_name; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.history.table_name IS 'The table that changed.';


--
-- Name: COLUMN history.operation; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.history.operation IS 'INSERT, UPDATE, DELETE, TRUNCATE or PASSWORD.';


--
-- Name: COLUMN history.old_row; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.history.old_row IS 'The row before.';


--
-- Name: COLUMN history.new_row; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.history.new_row IS 'The row after.';


--
-- Name: history_id_seq; Type: SEQUENCE; Schema: permsync; Owner: worker
--

ALTER TABLE permsync.history ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME permsync.history_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);


--
-- Name: installation; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.installation (
    only_row boolean DEFAULT true NOT NULL,
    prefix text NOT NULL,
    datastore text NOT NULL,
    version integer NOT NULL,
    flush_owed boolean DEFAULT false NOT NULL,
    CONSTRAINT installation_only_row_check CHECK (only_row)
);


ALTER TABLE permsync.installation OWNER TO worker;

--
-- Name: TABLE installation; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.installation IS 'The installation that this database belongs to.';


--
-- Name: COLUMN installation.only_row; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.installation.only_row IS 'Keeps the table to one row.';


--
-- Name: COLUMN installation.prefix; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.installation.prefix IS 'Start of the name of every profile role.';


--
-- Name: COLUMN installation.datastore; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.installation.datastore IS 'Code of this database in permsync.base.';


--
-- Name: COLUMN installation.version; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.installation.version IS 'Last migration that committed here.';


--
-- Name: COLUMN installation.flush_owed; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.installation.flush_owed IS 'Memberships changed, and open connections could not yet be made to drop their plans.';


--
-- Name: known_action; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.known_action (
    code text NOT NULL,
    type text NOT NULL,
    description text NOT NULL,
    privileges text[] NOT NULL
);


ALTER TABLE permsync.known_action OWNER TO worker;

--
-- Name: TABLE known_action; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.known_action IS 'The custom actions in force, for can and describe.';


--
-- Name: COLUMN known_action.code; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.known_action.code IS 'Name of the action.';


--
-- Name: COLUMN known_action.type; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.known_action.type IS 'new-data, existing-data or empty.';


--
-- Name: COLUMN known_action.description; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.known_action.description IS 'Text for a user interface.';


--
-- Name: COLUMN known_action.privileges; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.known_action.privileges IS 'The SQL privileges that it brings.';


--
-- Name: lease; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE UNLOGGED TABLE permsync.lease (
    only_row boolean DEFAULT true NOT NULL,
    token text NOT NULL,
    holder text NOT NULL,
    resident boolean NOT NULL,
    since timestamp with time zone NOT NULL,
    expires_at timestamp with time zone NOT NULL,
    CONSTRAINT lease_only_row_check CHECK (only_row)
);


ALTER TABLE permsync.lease OWNER TO worker;

--
-- Name: TABLE lease; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.lease IS 'The one process that may apply changes.';


--
-- Name: COLUMN lease.only_row; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.lease.only_row IS 'Keeps the table to one row.';


--
-- Name: COLUMN lease.token; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.lease.token IS 'Checked by each transaction of the holder.';


--
-- Name: COLUMN lease.holder; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.lease.holder IS 'Host and process of the holder.';


--
-- Name: COLUMN lease.resident; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.lease.resident IS 'True for a sidecar, false for a one-shot run.';


--
-- Name: COLUMN lease.since; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.lease.since IS 'When the holder took the lease.';


--
-- Name: COLUMN lease.expires_at; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.lease.expires_at IS 'When another process may take it.';


--
-- Name: link_seal; Type: VIEW; Schema: permsync; Owner: worker
--

CREATE VIEW permsync.link_seal AS
 SELECT c.oid AS relation,
    permsync.fingerprint('pg_rewrite'::regclass, r.oid, concat(c.reloptions, r.ev_action)) AS seal
   FROM (pg_class c
     JOIN pg_rewrite r ON (((r.ev_class = c.oid) AND (r.ev_type = '1'::"char"))));


ALTER TABLE permsync.link_seal OWNER TO worker;

--
-- Name: VIEW link_seal; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON VIEW permsync.link_seal IS 'The comment that each link view has for as long as nobody edits it.';


--
-- Name: user_value; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.user_value (
    login name NOT NULL,
    name text NOT NULL,
    type text NOT NULL,
    value text NOT NULL
);


ALTER TABLE permsync.user_value OWNER TO worker;

--
-- Name: TABLE user_value; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.user_value IS 'The keys and attributes that filters read, each known to fit its type.';


--
-- Name: COLUMN user_value.login; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.user_value.login IS 'The user.';


--
-- Name: COLUMN user_value.name; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.user_value.name IS 'login, key or the name of an attribute.';


--
-- Name: COLUMN user_value.type; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.user_value.type IS 'The SQL type that a filter reads it as.';


--
-- Name: COLUMN user_value.value; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.user_value.value IS 'The value, as input for that type.';


--
-- Name: my_value; Type: VIEW; Schema: permsync; Owner: worker
--

CREATE VIEW permsync.my_value WITH (security_barrier='true') AS
 SELECT user_value.name,
    user_value.type,
    user_value.value
   FROM permsync.user_value
  WHERE (user_value.login = COALESCE((NULLIF(current_setting('role'::text), 'none'::text))::name, SESSION_USER));


ALTER TABLE permsync.my_value OWNER TO worker;

--
-- Name: VIEW my_value; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON VIEW permsync.my_value IS 'The caller''s own rows of user_value.';


--
-- Name: objeto_columnas; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.objeto_columnas (
    fobjeto text NOT NULL,
    fcolumna text NOT NULL,
    faccion text NOT NULL,
    fperfil character varying(64),
    fbase character varying(64),
    fid bigint NOT NULL,
    CONSTRAINT guard_object_is_not_blank CHECK ((btrim(fobjeto) <> ''::text))
);


ALTER TABLE permsync.objeto_columnas OWNER TO worker;

--
-- Name: TABLE objeto_columnas; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.objeto_columnas IS 'Column guards: a column needs the table permission and one of its guards'' profiles.';


--
-- Name: COLUMN objeto_columnas.fobjeto; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.objeto_columnas.fobjeto IS 'Table or view, or a pattern.';


--
-- Name: COLUMN objeto_columnas.fcolumna; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.objeto_columnas.fcolumna IS 'Column.';


--
-- Name: COLUMN objeto_columnas.faccion; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.objeto_columnas.faccion IS 'Action that is guarded.';


--
-- Name: COLUMN objeto_columnas.fperfil; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.objeto_columnas.fperfil IS 'Profile that passes the guard. Null means nobody.';


--
-- Name: COLUMN objeto_columnas.fbase; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.objeto_columnas.fbase IS 'Datastore. Null means wherever the object exists.';


--
-- Name: COLUMN objeto_columnas.fid; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.objeto_columnas.fid IS 'Row id.';


--
-- Name: objeto_columnas_fid_seq; Type: SEQUENCE; Schema: permsync; Owner: worker
--

ALTER TABLE permsync.objeto_columnas ALTER COLUMN fid ADD GENERATED BY DEFAULT AS IDENTITY (
    SEQUENCE NAME permsync.objeto_columnas_fid_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);


--
-- Name: objeto_restricciones; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.objeto_restricciones (
    fobjeto text NOT NULL,
    faccion text NOT NULL,
    ffiltro jsonb NOT NULL,
    fbase character varying(64),
    fid bigint NOT NULL,
    CONSTRAINT restriction_object_is_not_blank CHECK ((btrim(fobjeto) <> ''::text))
);


ALTER TABLE permsync.objeto_restricciones OWNER TO worker;

--
-- Name: TABLE objeto_restricciones; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.objeto_restricciones IS 'Fixed filters: they bind every profile but the super ones, and grant nothing.';


--
-- Name: COLUMN objeto_restricciones.fobjeto; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.objeto_restricciones.fobjeto IS 'Table, or a pattern.';


--
-- Name: COLUMN objeto_restricciones.faccion; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.objeto_restricciones.faccion IS 'Action that is restricted.';


--
-- Name: COLUMN objeto_restricciones.ffiltro; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.objeto_restricciones.ffiltro IS 'Row filter.';


--
-- Name: COLUMN objeto_restricciones.fbase; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.objeto_restricciones.fbase IS 'Datastore. Null means wherever the object exists.';


--
-- Name: COLUMN objeto_restricciones.fid; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.objeto_restricciones.fid IS 'Row id.';


--
-- Name: objeto_restricciones_fid_seq; Type: SEQUENCE; Schema: permsync; Owner: worker
--

ALTER TABLE permsync.objeto_restricciones ALTER COLUMN fid ADD GENERATED BY DEFAULT AS IDENTITY (
    SEQUENCE NAME permsync.objeto_restricciones_fid_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);


--
-- Name: pass; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.pass (
    id bigint NOT NULL,
    started_at timestamp with time zone NOT NULL,
    finished_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    worker text NOT NULL,
    cause text NOT NULL,
    xids bigint[] NOT NULL,
    statements json NOT NULL
);


ALTER TABLE permsync.pass OWNER TO worker;

--
-- Name: TABLE pass; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.pass IS 'The passes that ran SQL.';


--
-- Name: COLUMN pass.id; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.pass.id IS 'Order of passes.';


--
-- Name: COLUMN pass.started_at; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.pass.started_at IS 'When it read the model.';


--
-- Name: COLUMN pass.finished_at; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.pass.finished_at IS 'When it had verified its work.';


--
-- Name: COLUMN pass.worker; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.pass.worker IS 'Host and process that ran it.';


--
-- Name: COLUMN pass.cause; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.pass.cause IS 'change, schedule (an assignment began or ended), retry, or drift (only the database had changed).';


--
-- Name: COLUMN pass.xids; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.pass.xids IS 'The transactions in history that it applied.';


--
-- Name: COLUMN pass.statements; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.pass.statements IS 'The transactions that it committed: datastore and statements, each with sql, reasons and hazards.';


--
-- Name: pass_id_seq; Type: SEQUENCE; Schema: permsync; Owner: worker
--

ALTER TABLE permsync.pass ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME permsync.pass_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);


--
-- Name: password; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.password (
    login text NOT NULL,
    verifier text NOT NULL,
    delivered text[] NOT NULL
);


ALTER TABLE permsync.password OWNER TO worker;

--
-- Name: TABLE password; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.password IS 'Verifiers for roles that do not exist yet or live in other clusters.';


--
-- Name: COLUMN password.login; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.password.login IS 'The user.';


--
-- Name: COLUMN password.verifier; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.password.verifier IS 'A SCRAM-SHA-256 verifier.';


--
-- Name: COLUMN password.delivered; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.password.delivered IS 'The datastores whose cluster has it.';


--
-- Name: password_change; Type: VIEW; Schema: permsync; Owner: worker
--

CREATE VIEW permsync.password_change AS
 SELECT NULL::text AS login,
    NULL::text AS verifier
  WHERE false;


ALTER TABLE permsync.password_change OWNER TO worker;

--
-- Name: VIEW password_change; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON VIEW permsync.password_change IS 'The inside of set_password.';


--
-- Name: pending; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.pending (
    xid bigint DEFAULT ((pg_current_xact_id())::text)::bigint NOT NULL,
    changed_at timestamp with time zone DEFAULT now() NOT NULL,
    recheck boolean NOT NULL
)
WITH (vacuum_truncate='false');


ALTER TABLE permsync.pending OWNER TO worker;

--
-- Name: TABLE pending; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.pending IS 'Committed transactions that no pass has applied yet.';


--
-- Name: COLUMN pending.xid; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.pending.xid IS 'As in history.';


--
-- Name: COLUMN pending.changed_at; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.pending.changed_at IS 'As in history.';


--
-- Name: COLUMN pending.recheck; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.pending.recheck IS 'The database''s objects changed, not the model.';


--
-- Name: policy_seal; Type: VIEW; Schema: permsync; Owner: worker
--

CREATE VIEW permsync.policy_seal AS
 SELECT p.oid,
    p.polrelid AS relation,
    p.polname AS name,
    permsync.fingerprint('pg_policy'::regclass, p.oid, concat(p.polname, p.polqual, '/', p.polwithcheck)) AS seal
   FROM pg_policy p;


ALTER TABLE permsync.policy_seal OWNER TO worker;

--
-- Name: VIEW policy_seal; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON VIEW permsync.policy_seal IS 'The comment that each policy has for as long as nobody edits it.';


--
-- Name: problem; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.problem (
    key text NOT NULL,
    since timestamp with time zone DEFAULT now() NOT NULL,
    datastore text NOT NULL,
    table_name text NOT NULL,
    subject text NOT NULL,
    message text NOT NULL,
    fix text NOT NULL,
    delayed boolean NOT NULL,
    login text NOT NULL
);


ALTER TABLE permsync.problem OWNER TO worker;

--
-- Name: TABLE problem; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.problem IS 'Where the database differs from the model. Read it through permsync.problems.';


--
-- Name: COLUMN problem.key; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.problem.key IS 'Hash of the other columns.';


--
-- Name: COLUMN problem.since; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.problem.since IS 'When it was first seen.';


--
-- Name: COLUMN problem.datastore; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.problem.datastore IS 'Where it is; empty when it concerns all.';


--
-- Name: COLUMN problem.table_name; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.problem.table_name IS 'The table of the row at fault; empty when no row is.';


--
-- Name: COLUMN problem.subject; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.problem.subject IS 'The row or object.';


--
-- Name: COLUMN problem.message; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.problem.message IS 'What is wrong, and what follows from it.';


--
-- Name: COLUMN problem.fix; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.problem.fix IS 'What to do.';


--
-- Name: COLUMN problem.delayed; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.problem.delayed IS 'It only waits for a lock.';


--
-- Name: COLUMN problem.login; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.problem.login IS 'The one user whom it concerns, or empty.';


--
-- Name: problems; Type: VIEW; Schema: permsync; Owner: worker
--

CREATE VIEW permsync.problems WITH (security_barrier='true') AS
 SELECT problem.since,
    problem.datastore,
    problem.table_name,
    problem.subject,
    problem.message,
    problem.fix,
    problem.delayed,
    problem.login
   FROM permsync.problem
  WHERE permsync.reads_whole(COALESCE(NULLIF(problem.table_name, ''::text), 'usuario'::text));


ALTER TABLE permsync.problems OWNER TO worker;

--
-- Name: VIEW problems; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON VIEW permsync.problems IS 'Open problems with the tables that the caller may read whole.';


--
-- Name: promoted_routine; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.promoted_routine (
    role name NOT NULL,
    routine text NOT NULL,
    owner name NOT NULL,
    search_path text NOT NULL
);


ALTER TABLE permsync.promoted_routine OWNER TO worker;

--
-- Name: TABLE promoted_routine; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.promoted_routine IS 'How each promoted function was before.';


--
-- Name: COLUMN promoted_routine.role; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.promoted_routine.role IS 'The role that owns the function while it is promoted.';


--
-- Name: COLUMN promoted_routine.routine; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.promoted_routine.routine IS 'The function, for when someone gives it another owner.';


--
-- Name: COLUMN promoted_routine.owner; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.promoted_routine.owner IS 'Its original owner.';


--
-- Name: COLUMN promoted_routine.search_path; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.promoted_routine.search_path IS 'Its original search_path; empty for none.';


--
-- Name: reached_datastore; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.reached_datastore (
    code text NOT NULL,
    database text NOT NULL
);


ALTER TABLE permsync.reached_datastore OWNER TO worker;

--
-- Name: TABLE reached_datastore; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.reached_datastore IS 'Datastores that may hold grants, so that deleting their row takes the grants away.';


--
-- Name: COLUMN reached_datastore.code; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.reached_datastore.code IS 'As fcodigo in base.';


--
-- Name: COLUMN reached_datastore.database; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.reached_datastore.database IS 'As fdatabase in base; empty for null.';


--
-- Name: schema_migrations; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.schema_migrations (
    version bigint NOT NULL,
    dirty boolean NOT NULL
);


ALTER TABLE permsync.schema_migrations OWNER TO worker;

--
-- Name: TABLE schema_migrations; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.schema_migrations IS 'The bookkeeping of golang-migrate.';


--
-- Name: COLUMN schema_migrations.version; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.schema_migrations.version IS 'The last migration that was started.';


--
-- Name: COLUMN schema_migrations.dirty; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.schema_migrations.dirty IS 'It is not known to have finished.';


--
-- Name: secured_table; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.secured_table (
    relation regclass NOT NULL
);


ALTER TABLE permsync.secured_table OWNER TO worker;

--
-- Name: TABLE secured_table; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.secured_table IS 'Tables on which permsync turned row security on.';


--
-- Name: COLUMN secured_table.relation; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.secured_table.relation IS 'The table.';


--
-- Name: setting; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.setting (
    name text NOT NULL,
    value text NOT NULL,
    CONSTRAINT datastores_is_one_or_all CHECK (((name <> 'datastores'::text) OR (value = ANY (ARRAY['one'::text, 'all'::text])))),
    CONSTRAINT notify_is_on_or_off CHECK (((name <> 'notify'::text) OR (value = ANY (ARRAY['on'::text, 'off'::text])))),
    CONSTRAINT public_is_named_all_or_keep CHECK (((name <> 'public'::text) OR (value = ANY (ARRAY['named'::text, 'all'::text, 'keep'::text])))),
    CONSTRAINT retention_is_a_number_of_days_or_forever CHECK (((name <> 'retention'::text) OR (value ~ '^([1-9][0-9]{0,4}|forever)$'::text)))
);


ALTER TABLE permsync.setting OWNER TO worker;

--
-- Name: TABLE setting; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.setting IS 'What permsync config sets.';


--
-- Name: COLUMN setting.name; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.setting.name IS 'Name of the setting.';


--
-- Name: COLUMN setting.value; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.setting.value IS 'Its value.';


--
-- Name: usuario; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.usuario (
    fcodigo text NOT NULL,
    fnombre text,
    fclave text,
    fatributos jsonb,
    fhabilitado boolean DEFAULT true NOT NULL,
    fexterno boolean DEFAULT false NOT NULL,
    fbase character varying(64),
    CONSTRAINT user_attributes_are_an_object CHECK ((jsonb_typeof(fatributos) = 'object'::text)),
    CONSTRAINT user_code_is_not_blank CHECK ((btrim(fcodigo) <> ''::text))
);


ALTER TABLE permsync.usuario OWNER TO worker;

--
-- Name: TABLE usuario; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.usuario IS 'Users. Each row is a login role.';


--
-- Name: COLUMN usuario.fcodigo; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuario.fcodigo IS 'Code: the exact name of the role, at most 63 bytes.';


--
-- Name: COLUMN usuario.fnombre; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuario.fnombre IS 'Full name.';


--
-- Name: COLUMN usuario.fclave; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuario.fclave IS 'Key: the application''s own id for the user, not a password. Null means the code.';


--
-- Name: COLUMN usuario.fatributos; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuario.fatributos IS 'Attributes that filters read with $user.';


--
-- Name: COLUMN usuario.fhabilitado; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuario.fhabilitado IS 'Enabled. A disabled user has no login and no profiles.';


--
-- Name: COLUMN usuario.fexterno; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuario.fexterno IS 'External: the role is someone else''s, and only gets and loses profiles.';


--
-- Name: COLUMN usuario.fbase; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuario.fbase IS 'Datastore in use. Null means that of the oldest assignment in force, else main.';


--
-- Name: usuario_perfiles; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.usuario_perfiles (
    fusuario text NOT NULL,
    fperfil character varying(64) NOT NULL,
    fbase character varying(64) DEFAULT 'main'::character varying NOT NULL,
    fdesde timestamp with time zone,
    fhasta timestamp with time zone,
    fid bigint NOT NULL,
    CONSTRAINT assignment_starts_before_it_ends CHECK ((fdesde <= fhasta))
);


ALTER TABLE permsync.usuario_perfiles OWNER TO worker;

--
-- Name: TABLE usuario_perfiles; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.usuario_perfiles IS 'Assignments of profiles to users.';


--
-- Name: COLUMN usuario_perfiles.fusuario; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuario_perfiles.fusuario IS 'User.';


--
-- Name: COLUMN usuario_perfiles.fperfil; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuario_perfiles.fperfil IS 'Profile.';


--
-- Name: COLUMN usuario_perfiles.fbase; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuario_perfiles.fbase IS 'Datastore in which it holds.';


--
-- Name: COLUMN usuario_perfiles.fdesde; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuario_perfiles.fdesde IS 'In force from this moment. Null means always.';


--
-- Name: COLUMN usuario_perfiles.fhasta; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuario_perfiles.fhasta IS 'No longer in force from this moment. Null means for ever.';


--
-- Name: COLUMN usuario_perfiles.fid; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuario_perfiles.fid IS 'Order of creation.';


--
-- Name: usuario_perfiles_fid_seq; Type: SEQUENCE; Schema: permsync; Owner: worker
--

ALTER TABLE permsync.usuario_perfiles ALTER COLUMN fid ADD GENERATED BY DEFAULT AS IDENTITY (
    SEQUENCE NAME permsync.usuario_perfiles_fid_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);


--
-- Name: usuarioperfil_incluye; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.usuarioperfil_incluye (
    fperfil character varying(64) NOT NULL,
    fincluido character varying(64) NOT NULL
);


ALTER TABLE permsync.usuarioperfil_incluye OWNER TO worker;

--
-- Name: TABLE usuarioperfil_incluye; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.usuarioperfil_incluye IS 'Inclusions: a profile has all that the profiles it includes have.';


--
-- Name: COLUMN usuarioperfil_incluye.fperfil; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuarioperfil_incluye.fperfil IS 'Profile that includes.';


--
-- Name: COLUMN usuarioperfil_incluye.fincluido; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuarioperfil_incluye.fincluido IS 'Profile that is included.';


--
-- Name: usuarioperfil_objetos; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.usuarioperfil_objetos (
    fperfil character varying(64) NOT NULL,
    fobjeto text NOT NULL,
    faccion text NOT NULL,
    fcolumnas text[],
    ffiltro jsonb,
    fexcluir boolean DEFAULT false NOT NULL,
    fbase character varying(64),
    fid bigint NOT NULL,
    CONSTRAINT exclusion_has_no_columns_or_filter CHECK (((NOT fexcluir) OR ((fcolumnas IS NULL) AND (ffiltro IS NULL)))),
    CONSTRAINT permission_columns_are_a_list_of_names CHECK (
CASE
    WHEN (array_ndims(fcolumnas) = 1) THEN (array_position(fcolumnas, NULL::text) IS NULL)
    ELSE (fcolumnas IS NULL)
END),
    CONSTRAINT permission_object_is_not_blank CHECK ((btrim(fobjeto) <> ''::text))
);


ALTER TABLE permsync.usuarioperfil_objetos OWNER TO worker;

--
-- Name: TABLE usuarioperfil_objetos; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.usuarioperfil_objetos IS 'Permissions: what a profile may do on which objects.';


--
-- Name: COLUMN usuarioperfil_objetos.fperfil; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuarioperfil_objetos.fperfil IS 'Profile.';


--
-- Name: COLUMN usuarioperfil_objetos.fobjeto; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuarioperfil_objetos.fobjeto IS 'Object: schema.name, schema.routine(types), a pattern such as ventas.*, or *.';


--
-- Name: COLUMN usuarioperfil_objetos.faccion; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuarioperfil_objetos.faccion IS 'Action: a built-in one such as SELECT or ALL, or a row of accion.';


--
-- Name: COLUMN usuarioperfil_objetos.fcolumnas; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuarioperfil_objetos.fcolumnas IS 'Columns that it is limited to. Null means all.';


--
-- Name: COLUMN usuarioperfil_objetos.ffiltro; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuarioperfil_objetos.ffiltro IS 'Row filter. Null means every row.';


--
-- Name: COLUMN usuarioperfil_objetos.fexcluir; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuarioperfil_objetos.fexcluir IS 'Exclusion: takes the objects out of the same profile''s patterns, for this action.';


--
-- Name: COLUMN usuarioperfil_objetos.fbase; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuarioperfil_objetos.fbase IS 'Datastore. Null means wherever the object exists.';


--
-- Name: COLUMN usuarioperfil_objetos.fid; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.usuarioperfil_objetos.fid IS 'Row id.';


--
-- Name: usuarioperfil_objetos_fid_seq; Type: SEQUENCE; Schema: permsync; Owner: worker
--

ALTER TABLE permsync.usuarioperfil_objetos ALTER COLUMN fid ADD GENERATED BY DEFAULT AS IDENTITY (
    SEQUENCE NAME permsync.usuarioperfil_objetos_fid_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);


--
-- Name: watched_table; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.watched_table (
    relation regclass NOT NULL,
    schema_name text NOT NULL,
    table_name text NOT NULL,
    rules text NOT NULL
);


ALTER TABLE permsync.watched_table OWNER TO worker;

--
-- Name: TABLE watched_table; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.watched_table IS 'Protected tables, remembered so that a rename does not open them.';


--
-- Name: COLUMN watched_table.relation; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.watched_table.relation IS 'The table.';


--
-- Name: COLUMN watched_table.schema_name; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.watched_table.schema_name IS 'Its schema when the rules last found it.';


--
-- Name: COLUMN watched_table.table_name; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.watched_table.table_name IS 'Its name when the rules last found it.';


--
-- Name: COLUMN watched_table.rules; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.watched_table.rules IS 'Hashes of the restrictions, guards and exclusions that bind it.';


--
-- Data for Name: accion; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.accion (fcodigo, fdescripcion, ftipo, fprivilegios) FROM stdin;
\.


--
-- Data for Name: answer; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.answer (action, schema_name, object_name, column_name, roles) FROM stdin;
MENU		Reports		{ps_zone}
\.


--
-- Data for Name: base; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.base (fcodigo, fdatabase) FROM stdin;
main	\N
branch	branch
\.


--
-- Data for Name: closed_public; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.closed_public (object, column_name, privileges) FROM stdin;
\.


--
-- Data for Name: eviction; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.eviction (login) FROM stdin;
\.


--
-- Data for Name: history; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.history (id, xid, changed_at, login, actor, table_name, operation, old_row, new_row) FROM stdin;
1	746	2026-12-20 21:17:49.923583+00	postgres	\N	base	INSERT	\N	{"fcodigo": "branch", "fdatabase": "branch"}
2	746	2026-12-20 21:17:49.923583+00	postgres	\N	usuarioperfil	INSERT	\N	{"ftipo": null, "fidnum": null, "forden": null, "fsuper": false, "factivo": true, "fcodigo": "ZONE", "fanonimo": false, "fpublico": false, "fdescripcion": "x"}
3	746	2026-12-20 21:17:49.923583+00	postgres	\N	usuarioperfil	INSERT	\N	{"ftipo": null, "fidnum": null, "forden": null, "fsuper": false, "factivo": true, "fcodigo": "STAFF", "fanonimo": false, "fpublico": false, "fdescripcion": "x"}
4	746	2026-12-20 21:17:49.923583+00	postgres	\N	usuarioperfil	INSERT	\N	{"ftipo": null, "fidnum": null, "forden": null, "fsuper": false, "factivo": true, "fcodigo": "COSTS", "fanonimo": false, "fpublico": false, "fdescripcion": "x"}
5	746	2026-12-20 21:17:49.923583+00	postgres	\N	usuarioperfil	INSERT	\N	{"ftipo": null, "fidnum": null, "forden": null, "fsuper": false, "factivo": true, "fcodigo": "AUDIT", "fanonimo": false, "fpublico": false, "fdescripcion": "x"}
6	746	2026-12-20 21:17:49.923583+00	postgres	\N	usuarioperfil_objetos	INSERT	\N	{"fid": 1, "fbase": null, "faccion": "ALL", "ffiltro": {"zone": {"$user": "zone"}}, "fobjeto": "sale", "fperfil": "ZONE", "fexcluir": false, "fcolumnas": null}
7	746	2026-12-20 21:17:49.923583+00	postgres	\N	usuarioperfil_objetos	INSERT	\N	{"fid": 2, "fbase": null, "faccion": "SELECT", "ffiltro": null, "fobjeto": "sal*", "fperfil": "ZONE", "fexcluir": false, "fcolumnas": null}
8	746	2026-12-20 21:17:49.923583+00	postgres	\N	usuarioperfil_objetos	INSERT	\N	{"fid": 3, "fbase": null, "faccion": "EXECUTE", "ffiltro": null, "fobjeto": "count_sales", "fperfil": "ZONE", "fexcluir": false, "fcolumnas": null}
9	746	2026-12-20 21:17:49.923583+00	postgres	\N	usuarioperfil_objetos	INSERT	\N	{"fid": 4, "fbase": null, "faccion": "MENU", "ffiltro": null, "fobjeto": "Reports", "fperfil": "ZONE", "fexcluir": false, "fcolumnas": null}
10	746	2026-12-20 21:17:49.923583+00	postgres	\N	usuarioperfil_objetos	DELETE	{"fid": 2, "fbase": null, "faccion": "SELECT", "ffiltro": null, "fobjeto": "sal*", "fperfil": "ZONE", "fexcluir": false, "fcolumnas": null}	\N
11	746	2026-12-20 21:17:49.923583+00	postgres	\N	usuarioperfil_objetos	INSERT	\N	{"fid": 5, "fbase": null, "faccion": "SELECT", "ffiltro": null, "fobjeto": "*ar*", "fperfil": "ZONE", "fexcluir": false, "fcolumnas": null}
12	746	2026-12-20 21:17:49.923583+00	postgres	\N	usuarioperfil_objetos	INSERT	\N	{"fid": 6, "fbase": null, "faccion": "SELECT", "ffiltro": null, "fobjeto": "*pay*", "fperfil": "ZONE", "fexcluir": false, "fcolumnas": null}
13	746	2026-12-20 21:17:49.923583+00	postgres	\N	usuarioperfil_objetos	INSERT	\N	{"fid": 7, "fbase": null, "faccion": "SELECT", "ffiltro": {"id": {"$linked": {"user": "login", "table": "staff", "column": "sale"}}}, "fobjeto": "sale", "fperfil": "STAFF", "fexcluir": false, "fcolumnas": null}
14	746	2026-12-20 21:17:49.923583+00	postgres	\N	usuarioperfil_objetos	INSERT	\N	{"fid": 8, "fbase": null, "faccion": "SELECT", "ffiltro": null, "fobjeto": "price", "fperfil": "STAFF", "fexcluir": false, "fcolumnas": null}
15	746	2026-12-20 21:17:49.923583+00	postgres	\N	usuarioperfil_objetos	INSERT	\N	{"fid": 9, "fbase": null, "faccion": "SELECT", "ffiltro": null, "fobjeto": "sale", "fperfil": "AUDIT", "fexcluir": false, "fcolumnas": null}
16	746	2026-12-20 21:17:49.923583+00	postgres	\N	usuarioperfil_objetos	INSERT	\N	{"fid": 10, "fbase": null, "faccion": "PROMOTE", "ffiltro": null, "fobjeto": "count_sales", "fperfil": "AUDIT", "fexcluir": false, "fcolumnas": null}
17	746	2026-12-20 21:17:49.923583+00	postgres	\N	objeto_columnas	INSERT	\N	{"fid": 1, "fbase": null, "faccion": "SELECT", "fobjeto": "sale", "fperfil": "COSTS", "fcolumna": "cost"}
18	746	2026-12-20 21:17:49.923583+00	postgres	\N	objeto_restricciones	INSERT	\N	{"fid": 1, "fbase": null, "faccion": "ALL", "ffiltro": {"who": {"$user": "login"}}, "fobjeto": "salary"}
19	746	2026-12-20 21:17:49.923583+00	postgres	\N	usuario	INSERT	\N	{"fbase": null, "fclave": null, "fcodigo": "ana", "fnombre": null, "fexterno": false, "fatributos": {"zone": "north"}, "fhabilitado": true}
20	746	2026-12-20 21:17:49.923583+00	postgres	\N	usuario	INSERT	\N	{"fbase": null, "fclave": null, "fcodigo": "bob", "fnombre": null, "fexterno": false, "fatributos": null, "fhabilitado": true}
21	746	2026-12-20 21:17:49.923583+00	postgres	\N	usuario_perfiles	INSERT	\N	{"fid": 1, "fbase": "branch", "fdesde": null, "fhasta": null, "fperfil": "ZONE", "fusuario": "ana"}
22	746	2026-12-20 21:17:49.923583+00	postgres	\N	usuario_perfiles	INSERT	\N	{"fid": 2, "fbase": "branch", "fdesde": null, "fhasta": null, "fperfil": "COSTS", "fusuario": "ana"}
23	746	2026-12-20 21:17:49.923583+00	postgres	\N	usuario_perfiles	INSERT	\N	{"fid": 3, "fbase": "branch", "fdesde": null, "fhasta": null, "fperfil": "STAFF", "fusuario": "bob"}
\.


--
-- Data for Name: installation; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.installation (only_row, prefix, datastore, version, flush_owed) FROM stdin;
t	ps_	main	1	f
\.


--
-- Data for Name: known_action; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.known_action (code, type, description, privileges) FROM stdin;
\.


--
-- Data for Name: lease; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.lease (only_row, token, holder, resident, since, expires_at) FROM stdin;
\.


--
-- Data for Name: objeto_columnas; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.objeto_columnas (fobjeto, fcolumna, faccion, fperfil, fbase, fid) FROM stdin;
sale	cost	SELECT	COSTS	\N	1
\.


--
-- Data for Name: objeto_restricciones; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.objeto_restricciones (fobjeto, faccion, ffiltro, fbase, fid) FROM stdin;
salary	ALL	{"who": {"$user": "login"}}	\N	1
\.


--
-- Data for Name: pass; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.pass (id, started_at, finished_at, worker, cause, xids, statements) FROM stdin;
1	2026-12-20 21:17:50.028648+00	2026-12-20 21:17:50.246181+00	host:1	change	{746}	[{"datastore":"main","statements":[{"sql":"INSERT INTO permsync.reached_datastore (code, database) VALUES\\n    ('branch', 'branch')\\n  ON CONFLICT (code, database) DO NOTHING","section":"Bookkeeping","reasons":["so that deleting a datastore's row takes its grants away"]}]},{"datastore":"branch","statements":[{"sql":"CREATE SCHEMA IF NOT EXISTS permsync","section":"Schema","reasons":["base (branch)"]},{"sql":"SET LOCAL permsync.prefix = 'ps_'","section":"Schema","reasons":["base (branch)"]},{"sql":"-- What the worker keeps in every datastore, main included. Only the worker writes here.\\n\\nCREATE TABLE permsync.installation (\\n    only_row   boolean PRIMARY KEY DEFAULT true CHECK (only_row),\\n    prefix     text NOT NULL,\\n    datastore  text NOT NULL,\\n    version    integer NOT NULL,\\n    flush_owed boolean NOT NULL DEFAULT false\\n);\\nCOMMENT ON TABLE permsync.installation IS 'The installation that this database belongs to.';\\nCOMMENT ON COLUMN permsync.installation.only_row IS 'Keeps the table to one row.';\\nCOMMENT ON COLUMN permsync.installation.prefix IS 'Start of the name of every profile role.';\\nCOMMENT ON COLUMN permsync.installation.datastore IS 'Code of this database in permsync.base.';\\nCOMMENT ON COLUMN permsync.installation.version IS 'Last migration that committed here.';\\nCOMMENT ON COLUMN permsync.installation.flush_owed IS 'Memberships changed, and open connections could not yet be made to drop their plans.';\\n\\n-- Unlogged, so that a heartbeat writes no WAL and a failover starts with no holder.\\nCREATE UNLOGGED TABLE permsync.lease (\\n    only_row   boolean PRIMARY KEY DEFAULT true CHECK (only_row),\\n    token      text NOT NULL UNIQUE,\\n    holder     text NOT NULL,\\n    resident   boolean NOT NULL,\\n    since      timestamptz NOT NULL,\\n    expires_at timestamptz NOT NULL\\n);\\nCOMMENT ON TABLE permsync.lease IS 'The one process that may apply changes.';\\nCOMMENT ON COLUMN permsync.lease.only_row IS 'Keeps the table to one row.';\\nCOMMENT ON COLUMN permsync.lease.token IS 'Checked by each transaction of the holder.';\\nCOMMENT ON COLUMN permsync.lease.holder IS 'Host and process of the holder.';\\nCOMMENT ON COLUMN permsync.lease.resident IS 'True for a sidecar, false for a one-shot run.';\\nCOMMENT ON COLUMN permsync.lease.since IS 'When the holder took the lease.';\\nCOMMENT ON COLUMN permsync.lease.expires_at IS 'When another process may take it.';\\n\\nCREATE TABLE permsync.user_value (\\n    login name,\\n    name  text,\\n    type  text,\\n    value text NOT NULL,\\n    PRIMARY KEY (login, name, type)\\n);\\nCOMMENT ON TABLE permsync.user_value IS 'The keys and attributes that filters read, each known to fit its type.';\\nCOMMENT ON COLUMN permsync.user_value.login IS 'The user.';\\nCOMMENT ON COLUMN permsync.user_value.name IS 'login, key or the name of an attribute.';\\nCOMMENT ON COLUMN permsync.user_value.type IS 'The SQL type that a filter reads it as.';\\nCOMMENT ON COLUMN permsync.user_value.value IS 'The value, as input for that type.';\\n\\nCREATE TABLE permsync.known_action (\\n    code        text PRIMARY KEY,\\n    type        text NOT NULL,\\n    description text NOT NULL,\\n    privileges  text[] NOT NULL\\n);\\nCOMMENT ON TABLE permsync.known_action IS 'The custom actions in force, for can and describe.';\\nCOMMENT ON COLUMN permsync.known_action.code IS 'Name of the action.';\\nCOMMENT ON COLUMN permsync.known_action.type IS 'new-data, existing-data or empty.';\\nCOMMENT ON COLUMN permsync.known_action.description IS 'Text for a user interface.';\\nCOMMENT ON COLUMN permsync.known_action.privileges IS 'The SQL privileges that it brings.';\\n\\nCREATE TABLE permsync.answer (\\n    action      text,\\n    schema_name text,\\n    object_name text,\\n    column_name text,\\n    roles       text[] NOT NULL,\\n    PRIMARY KEY (schema_name, object_name, action, column_name)\\n);\\nCOMMENT ON TABLE permsync.answer IS 'Who holds the actions that PostgreSQL has no privilege for.';\\nCOMMENT ON COLUMN permsync.answer.action IS 'MENU, DESCRIBE, a custom action, or * for super profiles.';\\nCOMMENT ON COLUMN permsync.answer.schema_name IS 'Empty when the object is only a label.';\\nCOMMENT ON COLUMN permsync.answer.object_name IS 'The object or label.';\\nCOMMENT ON COLUMN permsync.answer.column_name IS 'Empty for the object; set where a column differs from it.';\\nCOMMENT ON COLUMN permsync.answer.roles IS 'Holding any of these roles gives the action.';\\n\\n-- regclass follows a rename and is dumped by name.\\nCREATE TABLE permsync.secured_table (relation regclass PRIMARY KEY);\\nCOMMENT ON TABLE permsync.secured_table IS 'Tables on which permsync turned row security on.';\\nCOMMENT ON COLUMN permsync.secured_table.relation IS 'The table.';\\n\\nCREATE TABLE permsync.watched_table (\\n    relation    regclass PRIMARY KEY,\\n    schema_name text NOT NULL,\\n    table_name  text NOT NULL,\\n    rules       text NOT NULL\\n);\\nCOMMENT ON TABLE permsync.watched_table IS 'Protected tables, remembered so that a rename does not open them.';\\nCOMMENT ON COLUMN permsync.watched_table.relation IS 'The table.';\\nCOMMENT ON COLUMN permsync.watched_table.schema_name IS 'Its schema when the rules last found it.';\\nCOMMENT ON COLUMN permsync.watched_table.table_name IS 'Its name when the rules last found it.';\\nCOMMENT ON COLUMN permsync.watched_table.rules IS 'Hashes of the restrictions, guards and exclusions that bind it.';\\n\\nCREATE TABLE permsync.closed_public (\\n    object      text,\\n    column_name text,\\n    privileges  text NOT NULL,\\n    PRIMARY KEY (object, column_name)\\n);\\nCOMMENT ON TABLE permsync.closed_public IS 'What PUBLIC lost, for uninstall to give back.';\\nCOMMENT ON COLUMN permsync.closed_public.object IS 'Kind and name of the object.';\\nCOMMENT ON COLUMN permsync.closed_public.column_name IS 'Empty for the whole object.';\\nCOMMENT ON COLUMN permsync.closed_public.privileges IS 'The privileges, as ACL letters.';\\n\\nCREATE TABLE permsync.promoted_routine (\\n    role        name PRIMARY KEY,\\n    routine     text NOT NULL,\\n    owner       name NOT NULL,\\n    search_path text NOT NULL\\n);\\nCOMMENT ON TABLE permsync.promoted_routine IS 'How each promoted function was before.';\\nCOMMENT ON COLUMN permsync.promoted_routine.role IS 'The role that owns the function while it is promoted.';\\nCOMMENT ON COLUMN permsync.promoted_routine.routine IS 'The function, for when someone gives it another owner.';\\nCOMMENT ON COLUMN permsync.promoted_routine.owner IS 'Its original owner.';\\nCOMMENT ON COLUMN permsync.promoted_routine.search_path IS 'Its original search_path; empty for none.';\\n\\nCREATE TABLE permsync.eviction (login name PRIMARY KEY);\\nCOMMENT ON TABLE permsync.eviction IS 'Users whose open connections are still to be ended.';\\nCOMMENT ON COLUMN permsync.eviction.login IS 'The user.';\\n\\n-- The role setting is checked by the server against membership, and it holds inside definer functions.\\nCREATE FUNCTION permsync.caller() RETURNS name\\nLANGUAGE sql STABLE PARALLEL SAFE\\nRETURN coalesce(nullif(current_setting('role'), 'none')::name, session_user);\\n\\nCREATE VIEW permsync.my_value WITH (security_barrier) AS\\nSELECT name, type, value\\nFROM permsync.user_value\\nWHERE login = coalesce(nullif(current_setting('role'), 'none')::name, session_user);\\nCOMMENT ON VIEW permsync.my_value IS 'The caller''s own rows of user_value.';\\n\\n-- PL/pgSQL keeps its plan, where a subquery in a policy would be planned with each of the user's queries.\\n-- It runs under the user's search_path, since setting one costs time, so it names everything in full.\\nCREATE FUNCTION permsync.caller_value(name text, type text) RETURNS text\\nLANGUAGE plpgsql STABLE PARALLEL SAFE AS $$\\nDECLARE\\n    result pg_catalog.text;\\nBEGIN\\n    SELECT v.value INTO result FROM permsync.my_value v WHERE v.name OPERATOR(pg_catalog.=) $1 AND v.type OPERATOR(pg_catalog.=) $2;\\n    RETURN result;\\nEND $$;\\nCOMMENT ON FUNCTION permsync.caller_value IS 'One of the caller''s own values; policies call it.';\\n\\nGRANT USAGE ON SCHEMA permsync TO PUBLIC;\\nGRANT SELECT ON permsync.my_value TO PUBLIC;\\nGRANT EXECUTE ON FUNCTION permsync.caller_value TO PUBLIC;\\n\\nINSERT INTO permsync.installation (prefix, datastore, version)\\nVALUES (current_setting('permsync.prefix'), 'main', 0);\\n\\n-- Routines that plans call, and detach.\\n\\n-- Holding the row until commit makes a new holder wait for this transaction. The worker calls it\\n-- from its helper roles too, so anyone may; without the token it only fails.\\nCREATE PROCEDURE permsync.fence(token text)\\nLANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$\\nBEGIN\\n    PERFORM FROM permsync.lease l WHERE l.token = fence.token FOR KEY SHARE;\\n    IF NOT FOUND THEN\\n        RAISE 'another permsync process took over' USING ERRCODE = 'PS001';\\n    END IF;\\nEND $$;\\n\\n-- Hashes the stored parse tree and the present names of what it uses. Unlike pg_get_expr, this takes\\n-- no lock on the table and depends on no setting.\\nCREATE FUNCTION permsync.fingerprint(catalog regclass, object oid, definition text) RETURNS text\\nLANGUAGE sql STABLE\\nRETURN 'permsync seal ' || left(encode(sha256(convert_to(definition || coalesce((\\n    SELECT string_agg(i.identity, ',' ORDER BY i.identity COLLATE \\"C\\")\\n    FROM pg_depend d, pg_identify_object(d.refclassid, d.refobjid, d.refobjsubid) i\\n    WHERE d.classid = catalog AND d.objid = object), ''), 'UTF8')), 'hex'), 24);\\n\\nCREATE VIEW permsync.policy_seal AS\\nSELECT p.oid, p.polrelid AS relation, p.polname AS name,\\n       permsync.fingerprint('pg_policy', p.oid, concat(p.polname, p.polqual, '/', p.polwithcheck)) AS seal\\nFROM pg_policy p;\\nCOMMENT ON VIEW permsync.policy_seal IS 'The comment that each policy has for as long as nobody edits it.';\\n\\nCREATE VIEW permsync.link_seal AS\\nSELECT c.oid AS relation,\\n       permsync.fingerprint('pg_rewrite', r.oid, concat(c.reloptions, r.ev_action)) AS seal\\nFROM pg_class c JOIN pg_rewrite r ON r.ev_class = c.oid AND r.ev_type = '1';\\nCOMMENT ON VIEW permsync.link_seal IS 'The comment that each link view has for as long as nobody edits it.';\\n\\nCREATE PROCEDURE permsync.seal_policies(target regclass, VARIADIC policies name[])\\nLANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$\\nDECLARE\\n    p record;\\nBEGIN\\n    FOR p IN SELECT name, seal FROM permsync.policy_seal WHERE relation = target AND name = ANY (policies) LOOP\\n        EXECUTE format('COMMENT ON POLICY %I ON %s IS %L', p.name, target, p.seal);\\n    END LOOP;\\nEND $$;\\n\\nCREATE PROCEDURE permsync.seal_link(target regclass)\\nLANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$\\nBEGIN\\n    EXECUTE format('COMMENT ON VIEW %s IS %L', target, (SELECT seal FROM permsync.link_seal WHERE relation = target));\\nEND $$;\\n\\n-- Waits a little for the connections to go, because their temporary tables would block DROP ROLE.\\nCREATE PROCEDURE permsync.evict()\\nLANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$\\nDECLARE\\n    ended integer[];\\n    deadline timestamptz := clock_timestamp() + interval '1 second';\\nBEGIN\\n    WITH due AS (DELETE FROM permsync.eviction RETURNING login)\\n    SELECT array_agg(a.pid) INTO ended\\n    FROM pg_stat_activity a JOIN due ON due.login = a.usename;\\n\\n    PERFORM pg_terminate_backend(pid) FROM unnest(ended) pid;\\n    WHILE ended IS NOT NULL AND clock_timestamp() \\u003c deadline LOOP\\n        PERFORM pg_sleep(0.002), pg_stat_clear_snapshot();\\n        SELECT array_agg(pid) INTO ended FROM pg_stat_activity WHERE pid = ANY (ended);\\n    END LOOP;\\nEND $$;\\n\\n-- Reports failure by its result: an error would carry the verifier into the server's log.\\nCREATE FUNCTION permsync.apply_password(login name, verifier text) RETURNS boolean\\nLANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET lock_timeout = '200ms' AS $$\\nBEGIN\\n    PERFORM FROM pg_roles r, permsync.installation i\\n    WHERE r.rolname = login AND shobj_description(r.oid, 'pg_authid') = format('permsync(%s): user', i.prefix);\\n    IF NOT FOUND THEN\\n        RETURN false;\\n    END IF;\\n    EXECUTE format('ALTER ROLE %I PASSWORD %L', login, verifier);\\n    RETURN true;\\nEXCEPTION WHEN OTHERS THEN\\n    RETURN false;\\nEND $$;\\n\\nCREATE FUNCTION permsync.detach(\\"table\\" regclass) RETURNS void\\nLANGUAGE plpgsql STRICT SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$\\nDECLARE\\n    family oid[];\\n    links oid[];\\n    p record;\\n    link regclass;\\nBEGIN\\n    IF NOT EXISTS (SELECT FROM pg_class WHERE oid = \\"table\\" AND relpersistence \\u003c\\u003e 't' AND pg_has_role(permsync.caller(), relowner, 'USAGE')) THEN\\n        RAISE insufficient_privilege USING MESSAGE = format('must be owner of %s to detach it', \\"table\\");\\n    END IF;\\n    -- The lock keeps the worker from putting the policies back before the caller commits. Locking a\\n    -- view would lock the tables under it, which may be anyone's.\\n    IF (SELECT relkind FROM pg_class WHERE oid = \\"table\\") IN ('r', 'p') THEN\\n        EXECUTE format('LOCK TABLE %s IN ACCESS EXCLUSIVE MODE', \\"table\\");\\n    END IF;\\n\\n    WITH RECURSIVE tree(oid) AS (\\n        SELECT \\"table\\"::oid UNION SELECT inhrelid FROM pg_inherits JOIN tree ON inhparent = tree.oid)\\n    SELECT array_agg(oid) INTO family FROM tree;\\n\\n    SELECT coalesce(array_agg(DISTINCT v.oid), '{}') INTO links\\n    FROM pg_depend d\\n    JOIN pg_rewrite r ON d.classid = 'pg_rewrite'::regclass AND r.oid = d.objid\\n    JOIN pg_class v ON v.oid = r.ev_class AND v.relnamespace = 'permsync'::regnamespace AND v.relname LIKE 'link:%'\\n    WHERE d.refclassid = 'pg_class'::regclass AND d.refobjid = ANY (family);\\n\\n    -- Row security stays on, so managed users see no rows. Outside roles keep theirs.\\n    FOR p IN\\n        SELECT DISTINCT pol.polname, pol.polrelid::regclass AS relation\\n        FROM pg_policy pol JOIN pg_depend d ON d.classid = 'pg_policy'::regclass AND d.objid = pol.oid\\n        WHERE d.refclassid = 'pg_class'::regclass AND d.refobjid = ANY (family || links)\\n          AND pol.polname LIKE 'permsync:%' AND pol.polname NOT LIKE 'permsync:outside:%'\\n    LOOP\\n        EXECUTE format('DROP POLICY %I ON %s', p.polname, p.relation);\\n    END LOOP;\\n    FOREACH link IN ARRAY links LOOP\\n        EXECUTE format('DROP VIEW %s', link);\\n    END LOOP;\\n\\n    IF to_regprocedure('permsync.announce(boolean)') IS NOT NULL THEN\\n        PERFORM permsync.announce(recheck =\\u003e true);\\n    ELSIF current_setting('max_prepared_transactions') = '0' THEN\\n        PERFORM pg_notify('permsync', 'ddl');\\n    END IF;\\nEND $$;\\nCOMMENT ON FUNCTION permsync.detach IS 'Lifts permsync''s policies from a table, closed, until the transaction ends.';\\n\\nREVOKE ALL ON ROUTINE permsync.fingerprint, permsync.seal_policies, permsync.seal_link,\\n    permsync.evict, permsync.apply_password FROM PUBLIC;\\nGRANT EXECUTE ON ROUTINE permsync.caller, permsync.fence, permsync.detach TO PUBLIC;\\n\\n-- can and describe. They ask PostgreSQL about real privileges and permsync.answer about the rest.\\n\\nCREATE FUNCTION permsync.fold_name(spelled text) RETURNS text\\nLANGUAGE sql IMMUTABLE\\nRETURN CASE WHEN spelled LIKE '\\"%' THEN replace(substr(spelled, 2, length(spelled) - 2), '\\"\\"', '\\"')\\n            ELSE lower(spelled COLLATE \\"C\\") END COLLATE \\"default\\";\\n\\n-- Resolves a name as a permission row does: SQL quoting, public by default, then ignoring case.\\nCREATE FUNCTION permsync.find_object(spelled text)\\nRETURNS TABLE (id oid, kind \\"char\\", schema_id oid, schema_name text, object_name text)\\nLANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$\\nDECLARE\\n    part constant text := '(\\"(?:[^\\"]|\\"\\")+\\"|[^\\\\s\\".()*]+)';\\n    parts text[] := regexp_match(spelled, '^\\\\s*(?:' || part || '\\\\s*\\\\.\\\\s*)?' || part || '\\\\s*(?:\\\\((.*)\\\\))?\\\\s*$');\\n    in_schema text := coalesce(permsync.fold_name(parts[1]), 'public');\\n    named text := permsync.fold_name(parts[2]);\\n    schemas oid[];\\nBEGIN\\n    -- The exact name comes first and apart, because it alone can use the catalogs' indexes.\\n    RETURN QUERY\\n    SELECT c.oid, c.relkind, n.oid, in_schema, named\\n    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace\\n    WHERE n.nspname = in_schema AND c.relname = named AND parts[3] IS NULL AND c.relkind IN ('r', 'p', 'f', 'v', 'm', 'S')\\n    UNION ALL\\n    SELECT p.oid, 'F', n.oid, in_schema, named\\n    FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace\\n    WHERE n.nspname = in_schema AND p.proname = named AND (parts[3] IS NULL OR permsync.takes(p.oid, parts[3]));\\n    IF FOUND THEN\\n        RETURN;\\n    END IF;\\n    schemas := ARRAY(\\n        SELECT n.oid FROM pg_namespace n\\n        WHERE n.nspname = in_schema OR parts[1] NOT LIKE '\\"%' AND lower(n.nspname::text COLLATE \\"default\\") = lower(in_schema));\\n    RETURN QUERY\\n    WITH objects AS MATERIALIZED (\\n        SELECT c.oid, c.relkind AS kind, c.relnamespace AS schema, c.relname::text COLLATE \\"default\\" AS name\\n        FROM pg_class c WHERE c.relnamespace = ANY (schemas) AND parts[3] IS NULL AND c.relkind IN ('r', 'p', 'f', 'v', 'm', 'S')\\n        UNION ALL\\n        SELECT p.oid, 'F', p.pronamespace, p.proname::text COLLATE \\"default\\" FROM pg_proc p WHERE p.pronamespace = ANY (schemas)\\n    ), found AS (\\n        SELECT * FROM objects o WHERE o.name = named OR parts[2] NOT LIKE '\\"%' AND lower(o.name) = lower(named)\\n    )\\n    SELECT f.oid, f.kind, f.schema, n.nspname::text COLLATE \\"default\\", f.name\\n    FROM found f JOIN pg_namespace n ON n.oid = f.schema\\n    WHERE (SELECT count(DISTINCT (schema, name)) FROM found) = 1\\n      AND (parts[3] IS NULL OR permsync.takes(f.oid, parts[3]));\\nEND $$;\\n\\n-- Compares type names as text, because looking one up needs USAGE on its schema.\\nCREATE FUNCTION permsync.takes(routine oid, arguments text) RETURNS boolean\\nLANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$\\nDECLARE\\n    declared oid[] := ARRAY(SELECT unnest(proargtypes) FROM pg_proc WHERE oid = routine);\\n    given text[] := ARRAY(\\n        SELECT btrim(m[1]) FROM regexp_matches(arguments, '((?:\\"[^\\"]*\\"|\\\\([^)]*\\\\)|[^,\\"(])+)', 'g') m\\n        WHERE btrim(m[1]) \\u003c\\u003e '');\\n    shown text;\\nBEGIN\\n    IF cardinality(declared) \\u003c\\u003e cardinality(given) THEN\\n        RETURN false;\\n    END IF;\\n    FOR i IN 1 .. cardinality(declared) LOOP\\n        shown := format_type(declared[i], NULL);\\n        CONTINUE WHEN shown IN (given[i], lower(given[i]), 'public.' || given[i], 'public.' || lower(given[i]));\\n        IF to_regtype(given[i]) IS DISTINCT FROM declared[i] THEN\\n            RETURN false;\\n        END IF;\\n    END LOOP;\\n    RETURN true;\\nEXCEPTION WHEN syntax_error_or_access_rule_violation OR invalid_schema_name OR feature_not_supported OR data_exception THEN\\n    RETURN false;\\nEND $$;\\n\\nCREATE FUNCTION permsync.holds_any(who name, roles text[]) RETURNS boolean\\nLANGUAGE sql STABLE\\nRETURN EXISTS (SELECT FROM unnest(roles) r WHERE pg_has_role(who, to_regrole(quote_ident(r)), 'USAGE'));\\n\\nCREATE FUNCTION permsync.is_super(who name) RETURNS boolean\\nLANGUAGE sql STABLE\\nRETURN permsync.holds_any(who, (SELECT roles FROM permsync.answer WHERE (schema_name, object_name, action) = ('', '', '*')));\\n\\n-- A column's own row wins over the row of its table.\\nCREATE FUNCTION permsync.answers(who name, asked text, in_schema text, named text, col text) RETURNS boolean\\nLANGUAGE sql STABLE\\nRETURN permsync.holds_any(who, (\\n    SELECT roles FROM permsync.answer\\n    WHERE (schema_name, object_name, action) = (in_schema, named, asked) AND column_name IN ('', col)\\n    ORDER BY column_name DESC LIMIT 1));\\n\\nCREATE FUNCTION permsync.has_privilege(who name, privilege text, id oid, kind \\"char\\", col text) RETURNS boolean\\nLANGUAGE sql STABLE\\nRETURN CASE\\n    WHEN kind = 'F' THEN privilege = 'EXECUTE' AND has_function_privilege(who, id, 'EXECUTE')\\n    WHEN kind = 'S' THEN CASE WHEN privilege IN ('SELECT', 'UPDATE', 'USAGE') THEN has_sequence_privilege(who, id, privilege) ELSE false END\\n    WHEN privilege IN ('DELETE', 'TRUNCATE') THEN has_table_privilege(who, id, privilege)\\n    WHEN privilege IN ('EXECUTE', 'USAGE') THEN false\\n    WHEN col IS NULL THEN has_any_column_privilege(who, id, privilege)\\n    ELSE has_column_privilege(who, id, col, privilege)\\nEND;\\n\\nCREATE FUNCTION permsync.can(action text, object text, \\"column\\" text DEFAULT NULL) RETURNS boolean\\nLANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$\\nDECLARE\\n    who name := permsync.caller();\\n    asked text := upper(btrim(action) COLLATE \\"C\\");\\n    native boolean := asked IN ('SELECT', 'INSERT', 'UPDATE', 'DELETE', 'EXECUTE', 'TRUNCATE', 'REFERENCES', 'USAGE');\\n    brings text[] := '{}';\\n    col text;\\n    o record;\\n    exists_here boolean := false;\\nBEGIN\\n    IF native THEN\\n        brings := ARRAY[asked];\\n    ELSIF asked IS NULL OR asked NOT IN ('MENU', 'DESCRIBE') THEN\\n        SELECT k.code, k.privileges INTO asked, brings\\n        FROM permsync.known_action k WHERE lower(k.code) = lower(btrim(action));\\n        IF NOT FOUND THEN\\n            RETURN false;\\n        END IF;\\n    END IF;\\n\\n    FOR o IN SELECT * FROM permsync.find_object(object) LOOP\\n        exists_here := true;\\n        IF \\"column\\" IS NOT NULL THEN\\n            SELECT coalesce(min(attname::text) FILTER (WHERE attname = \\"column\\"),\\n                            CASE WHEN count(*) = 1 THEN min(attname::text) END) INTO col\\n            FROM pg_attribute\\n            WHERE attrelid = o.id AND attnum \\u003e 0 AND NOT attisdropped AND o.kind NOT IN ('F', 'S')\\n              AND lower(attname::text COLLATE \\"default\\") = lower(\\"column\\");\\n            CONTINUE WHEN col IS NULL;\\n        END IF;\\n        IF native THEN\\n            CONTINUE WHEN NOT has_schema_privilege(who, o.schema_id, 'USAGE');\\n            CONTINUE WHEN NOT permsync.has_privilege(who, asked, o.id, o.kind, col);\\n        ELSIF NOT (permsync.is_super(who) AND o.schema_name !~ '^(pg_|(permsync|information_schema)$)') THEN\\n            CONTINUE WHEN NOT permsync.answers(who, asked, o.schema_name, o.object_name, col);\\n            CONTINUE WHEN col IS NOT NULL AND EXISTS (\\n                SELECT FROM unnest(brings) b\\n                WHERE b IN ('SELECT', 'INSERT', 'UPDATE') AND NOT permsync.has_privilege(who, b, o.id, o.kind, col));\\n        END IF;\\n        RETURN true;\\n    END LOOP;\\n\\n    IF exists_here OR cardinality(brings) \\u003e 0 OR object IS NULL OR \\"column\\" IS NOT NULL THEN\\n        RETURN false;\\n    END IF;\\n    RETURN permsync.is_super(who) OR EXISTS (\\n        SELECT FROM permsync.answer a\\n        WHERE a.schema_name = '' AND a.action = asked AND lower(a.object_name) = lower(btrim(object))\\n          AND permsync.holds_any(who, a.roles));\\nEND $$;\\nCOMMENT ON FUNCTION permsync.can IS 'Whether the caller may do an action on an object, or on one of its columns.';\\n\\nCREATE FUNCTION permsync.describe() RETURNS jsonb\\nLANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET jit = off AS $$\\nWITH me AS MATERIALIZED (\\n    SELECT who, permsync.is_super(who) AS super FROM permsync.caller() who\\n), objects AS MATERIALIZED (\\n    SELECT o.*, n.nspname::text COLLATE \\"default\\" AS schema, format('%I.%I', n.nspname, o.name) COLLATE \\"default\\" AS spelled,\\n           has_schema_privilege(me.who, n.oid, 'USAGE') AS usable, me.super AND n.nspname \\u003c\\u003e 'permsync' AS super\\n    FROM (\\n        SELECT tableoid, oid, relkind AS kind, relnamespace AS schema_id, relname::text COLLATE \\"default\\" AS name\\n        FROM pg_class WHERE relkind IN ('r', 'p', 'f', 'v', 'm')\\n        UNION ALL\\n        SELECT tableoid, oid, 'F', pronamespace, proname::text COLLATE \\"default\\" FROM pg_proc\\n    ) o\\n    JOIN pg_namespace n ON n.oid = o.schema_id AND n.nspname !~ '^(pg_|information_schema$)'\\n    CROSS JOIN me\\n    WHERE (n.nspname \\u003c\\u003e 'permsync' OR o.kind = 'r')\\n      AND NOT EXISTS (SELECT FROM pg_depend d WHERE d.classid = o.tableoid AND d.objid = o.oid AND d.deptype = 'e')\\n), held AS MATERIALIZED (\\n    SELECT a.action, CASE a.schema_name WHEN '' THEN a.object_name ELSE format('%I.%I', a.schema_name, a.object_name) END AS spelled\\n    FROM permsync.answer a, me\\n    WHERE a.column_name = '' AND a.action \\u003c\\u003e '*'\\n      AND (me.super AND a.schema_name \\u003c\\u003e 'permsync' OR permsync.holds_any(me.who, a.roles))\\n    UNION\\n    SELECT v.action, o.spelled FROM objects o, (VALUES ('MENU'), ('DESCRIBE')) v(action) WHERE o.super AND o.kind \\u003c\\u003e 'F'\\n), entities AS (\\n    SELECT o.*, p.*\\n    FROM objects o, me, LATERAL (SELECT\\n        o.usable AND has_any_column_privilege(me.who, o.oid, 'SELECT') AS \\"select\\",\\n        o.usable AND has_any_column_privilege(me.who, o.oid, 'INSERT') AS \\"insert\\",\\n        o.usable AND has_any_column_privilege(me.who, o.oid, 'UPDATE') AS \\"update\\",\\n        o.usable AND has_table_privilege(me.who, o.oid, 'DELETE') AS \\"delete\\",\\n        ('MENU', o.spelled) IN (SELECT * FROM held) AS menu,\\n        ('DESCRIBE', o.spelled) IN (SELECT * FROM held) AS describe) p\\n    WHERE o.kind \\u003c\\u003e 'F'\\n)\\nSELECT jsonb_build_object(\\n    'user', me.who,\\n    'super', me.super,\\n    'datastore', (SELECT datastore FROM permsync.installation),\\n    'entities', (\\n        SELECT coalesce(jsonb_agg(jsonb_build_object(\\n            'object', e.spelled, 'schema', e.schema, 'name', e.name,\\n            'kind', CASE WHEN e.kind IN ('v', 'm') THEN 'view' ELSE 'table' END,\\n            'select', e.\\"select\\", 'insert', e.\\"insert\\", 'update', e.\\"update\\", 'delete', e.\\"delete\\",\\n            'menu', e.menu, 'describe', e.describe,\\n            'columns', (\\n                SELECT coalesce(jsonb_agg(to_jsonb(c) ORDER BY a.attnum), '[]')\\n                FROM pg_attribute a, LATERAL (SELECT a.attgenerated \\u003c\\u003e '' OR a.attidentity = 'a') g(generated), LATERAL (SELECT\\n                    a.attname AS name, format_type(a.atttypid, a.atttypmod) AS type, g.generated,\\n                    e.\\"select\\" AND has_column_privilege(me.who, e.oid, a.attnum, 'SELECT') AS \\"select\\",\\n                    e.\\"insert\\" AND has_column_privilege(me.who, e.oid, a.attnum, 'INSERT') AND NOT g.generated AS \\"insert\\",\\n                    e.\\"update\\" AND has_column_privilege(me.who, e.oid, a.attnum, 'UPDATE') AND NOT g.generated AS \\"update\\",\\n                    e.menu AND (e.super OR permsync.answers(me.who, 'MENU', e.schema, e.name, a.attname)) AS menu,\\n                    e.describe AND (e.super OR permsync.answers(me.who, 'DESCRIBE', e.schema, e.name, a.attname)) AS describe) c\\n                WHERE a.attrelid = e.oid AND a.attnum \\u003e 0 AND NOT a.attisdropped\\n                  AND (c.\\"select\\" OR c.\\"insert\\" OR c.\\"update\\" OR c.describe))\\n        ) ORDER BY e.spelled COLLATE \\"C\\"), '[]')\\n        FROM entities e WHERE e.\\"select\\" OR e.\\"insert\\" OR e.\\"update\\" OR e.\\"delete\\" OR e.menu OR e.describe),\\n    'routines', (\\n        SELECT coalesce(jsonb_agg(jsonb_build_object('object', r.signature, 'execute', r.execute, 'describe', r.describe)\\n                                  ORDER BY r.signature COLLATE \\"C\\"), '[]')\\n        FROM objects o, LATERAL (SELECT o.oid::regprocedure::text AS signature,\\n            o.usable AND has_function_privilege(me.who, o.oid, 'EXECUTE') AS execute,\\n            o.super OR ('DESCRIBE', o.spelled) IN (SELECT * FROM held) AS describe) r\\n        WHERE o.kind = 'F' AND (r.execute OR r.describe)),\\n    'menu', (SELECT coalesce(jsonb_agg(spelled ORDER BY spelled COLLATE \\"C\\"), '[]') FROM held WHERE action = 'MENU'),\\n    'actions', (\\n        SELECT coalesce(jsonb_agg(jsonb_build_object(\\n            'action', k.code, 'object', coalesce(h.spelled, '*'), 'type', nullif(k.type, ''), 'description', nullif(k.description, '')\\n        ) ORDER BY k.code COLLATE \\"C\\", h.spelled COLLATE \\"C\\"), '[]')\\n        FROM permsync.known_action k LEFT JOIN held h ON h.action = k.code\\n        WHERE h.action IS NOT NULL OR me.super))\\nFROM me\\n$$;\\nCOMMENT ON FUNCTION permsync.describe IS 'The caller''s entities, columns, routines, menu and actions, for a user interface.';\\n\\nREVOKE ALL ON FUNCTION permsync.fold_name, permsync.find_object, permsync.takes, permsync.holds_any,\\n    permsync.is_super, permsync.answers, permsync.has_privilege FROM PUBLIC;\\nGRANT EXECUTE ON FUNCTION permsync.can, permsync.describe TO PUBLIC;\\n\\nUPDATE permsync.installation SET version = 1","section":"Schema","reasons":["base (branch)"]},{"sql":"UPDATE permsync.installation SET datastore = 'branch'","section":"Schema","reasons":["base (branch)"]}]},{"datastore":"main","statements":[{"sql":"CREATE ROLE \\"ps:users\\"","section":"Roles","reasons":["the role that every user holds"]},{"sql":"COMMENT ON ROLE \\"ps:users\\" IS 'permsync(ps_): home of app'","section":"Roles","reasons":["the role that every user holds"]},{"sql":"CREATE ROLE \\"ps:anon\\"","section":"Roles","reasons":["the role for visitors"]},{"sql":"COMMENT ON ROLE \\"ps:anon\\" IS 'permsync(ps_): anonymous'","section":"Roles","reasons":["the role for visitors"]},{"sql":"CREATE ROLE ps_audit","section":"Roles","reasons":["usuarioperfil (AUDIT)"]},{"sql":"COMMENT ON ROLE ps_audit IS 'permsync(ps_): profile of main'","section":"Roles","reasons":["usuarioperfil (AUDIT)"]},{"sql":"CREATE ROLE ps_costs","section":"Roles","reasons":["usuarioperfil (COSTS)"]},{"sql":"COMMENT ON ROLE ps_costs IS 'permsync(ps_): profile of main'","section":"Roles","reasons":["usuarioperfil (COSTS)"]},{"sql":"CREATE ROLE ps_staff","section":"Roles","reasons":["usuarioperfil (STAFF)"]},{"sql":"COMMENT ON ROLE ps_staff IS 'permsync(ps_): profile of main'","section":"Roles","reasons":["usuarioperfil (STAFF)"]},{"sql":"CREATE ROLE ps_zone","section":"Roles","reasons":["usuarioperfil (ZONE)"]},{"sql":"COMMENT ON ROLE ps_zone IS 'permsync(ps_): profile of main'","section":"Roles","reasons":["usuarioperfil (ZONE)"]},{"sql":"CREATE ROLE \\"ps_audit@branch\\"","section":"Roles","reasons":["usuarioperfil (AUDIT)"]},{"sql":"COMMENT ON ROLE \\"ps_audit@branch\\" IS 'permsync(ps_): profile of branch'","section":"Roles","reasons":["usuarioperfil (AUDIT)"]},{"sql":"CREATE ROLE \\"ps_costs@branch\\"","section":"Roles","reasons":["usuarioperfil (COSTS)"]},{"sql":"COMMENT ON ROLE \\"ps_costs@branch\\" IS 'permsync(ps_): profile of branch'","section":"Roles","reasons":["usuarioperfil (COSTS)"]},{"sql":"CREATE ROLE \\"ps_staff@branch\\"","section":"Roles","reasons":["usuarioperfil (STAFF)"]},{"sql":"COMMENT ON ROLE \\"ps_staff@branch\\" IS 'permsync(ps_): profile of branch'","section":"Roles","reasons":["usuarioperfil (STAFF)"]},{"sql":"CREATE ROLE \\"ps_zone@branch\\"","section":"Roles","reasons":["usuarioperfil (ZONE)"]},{"sql":"COMMENT ON ROLE \\"ps_zone@branch\\" IS 'permsync(ps_): profile of branch'","section":"Roles","reasons":["usuarioperfil (ZONE)"]},{"sql":"CREATE ROLE \\"ps:everyone\\"","section":"Roles","reasons":["the role that holds the public profiles"]},{"sql":"COMMENT ON ROLE \\"ps:everyone\\" IS 'permsync(ps_): everyone of main'","section":"Roles","reasons":["the role that holds the public profiles"]},{"sql":"CREATE ROLE \\"ps:select:public.sale.cost@branch\\"","section":"Roles","reasons":["objeto_columnas (sale, cost, SELECT, COSTS)"]},{"sql":"COMMENT ON ROLE \\"ps:select:public.sale.cost@branch\\" IS 'permsync(ps_): column of branch'","section":"Roles","reasons":["objeto_columnas (sale, cost, SELECT, COSTS)"]},{"sql":"CREATE ROLE \\"ps:run:public.count_sales()@branch\\"","section":"Roles","reasons":["usuarioperfil_objetos (AUDIT, count_sales, PROMOTE)"]},{"sql":"COMMENT ON ROLE \\"ps:run:public.count_sales()@branch\\" IS 'permsync(ps_): routine of branch'","section":"Roles","reasons":["usuarioperfil_objetos (AUDIT, count_sales, PROMOTE)"]},{"sql":"CREATE ROLE \\"ps:everyone@branch\\"","section":"Roles","reasons":["the role that holds the public profiles"]},{"sql":"COMMENT ON ROLE \\"ps:everyone@branch\\" IS 'permsync(ps_): everyone of branch'","section":"Roles","reasons":["the role that holds the public profiles"]},{"sql":"GRANT CONNECT ON DATABASE app TO \\"ps:users\\"","section":"Privileges","reasons":["users must be able to connect"]},{"sql":"INSERT INTO permsync.answer (schema_name, object_name, action, column_name, roles) VALUES\\n    ('', 'Reports', 'MENU', '', '{\\"ps_zone\\"}')\\n  ON CONFLICT (schema_name, object_name, action, column_name) DO UPDATE SET roles = excluded.roles","section":"Bookkeeping","reasons":["usuarioperfil_objetos: menus and custom actions, for can and describe"]},{"sql":"GRANT \\"ps:users\\" TO \\"ps:everyone\\", \\"ps:everyone@branch\\"","section":"Memberships","reasons":["every user holds it"]}]},{"datastore":"branch","statements":[{"sql":"CREATE OR REPLACE VIEW permsync.\\"link:staff:638d1ed72c73\\" WITH (security_barrier) AS\\n    SELECT l.sale::integer AS value FROM public.staff l\\n    WHERE l.sale IS NOT NULL AND l.login = (SELECT permsync.caller_value('key', 'text')::text)","section":"Row security","reasons":["usuarioperfil_objetos (STAFF, sale, SELECT)"]},{"sql":"CALL permsync.seal_link('permsync.\\"link:staff:638d1ed72c73\\"')","section":"Row security","reasons":["usuarioperfil_objetos (STAFF, sale, SELECT)"]}]},{"datastore":"branch","statements":[{"sql":"GRANT SELECT ON TABLE public.salary TO \\"ps_zone@branch\\"","section":"Privileges","reasons":["usuarioperfil_objetos (ZONE, *ar*, SELECT)"]},{"sql":"CREATE POLICY \\"permsync:select:zone:c3c8f50e18c3\\" ON public.salary FOR SELECT TO \\"ps_zone@branch\\"\\n    USING (who = (SELECT CASE WHEN current_setting('role') = 'none' THEN session_user::text COLLATE \\"default\\" WHEN NOT (current_setting('role') ^@ ANY ('{\\"ps_\\", \\"ps:\\"}')) THEN current_setting('role') END))","section":"Row security","reasons":["usuarioperfil_objetos (ZONE, *ar*, SELECT)","objeto_restricciones (salary, ALL)"],"hazards":["takes-lock"]},{"sql":"CREATE POLICY \\"permsync:outside:select:2de90607913c\\" ON public.salary FOR SELECT TO pg_read_all_data\\n    USING (true)","section":"Row security","reasons":["roles outside permsync keep their rows"],"hazards":["takes-lock"]},{"sql":"CREATE POLICY \\"permsync:outside:insert:b21b51daf1ea\\" ON public.salary FOR INSERT TO pg_write_all_data\\n    WITH CHECK (true)","section":"Row security","reasons":["roles outside permsync keep their rows"],"hazards":["takes-lock"]},{"sql":"CREATE POLICY \\"permsync:outside:update:b21b51daf1ea\\" ON public.salary FOR UPDATE TO pg_write_all_data\\n    USING (true)","section":"Row security","reasons":["roles outside permsync keep their rows"],"hazards":["takes-lock"]},{"sql":"CREATE POLICY \\"permsync:outside:delete:b21b51daf1ea\\" ON public.salary FOR DELETE TO pg_write_all_data\\n    USING (true)","section":"Row security","reasons":["roles outside permsync keep their rows"],"hazards":["takes-lock"]},{"sql":"ALTER TABLE public.salary ENABLE ROW LEVEL SECURITY","section":"Row security","reasons":["the table has its first filter"],"hazards":["takes-lock"]},{"sql":"INSERT INTO permsync.secured_table VALUES ('public.salary') ON CONFLICT DO NOTHING","section":"Row security","reasons":["the table has its first filter"]},{"sql":"CALL permsync.seal_policies('public.salary', 'permsync:select:zone:c3c8f50e18c3',\\n    'permsync:outside:select:2de90607913c', 'permsync:outside:insert:b21b51daf1ea',\\n    'permsync:outside:update:b21b51daf1ea', 'permsync:outside:delete:b21b51daf1ea')","section":"Row security","reasons":["lets permsync notice if someone edits the policies"]}]},{"datastore":"branch","statements":[{"sql":"INSERT INTO permsync.user_value (login, name, type, value) VALUES\\n    ('ana', 'zone', 'text', 'north'), ('bob', 'key', 'text', 'bob')\\n  ON CONFLICT (login, name, type) DO UPDATE SET value = excluded.value","section":"Bookkeeping","reasons":["usuario: the keys and attributes that filters read"]},{"sql":"REVOKE EXECUTE ON ROUTINE public.count_sales() FROM PUBLIC","section":"Privileges","reasons":["usuarioperfil_objetos (ZONE, count_sales, EXECUTE) matches it, so PUBLIC loses it","usuarioperfil_objetos (AUDIT, count_sales, PROMOTE) matches it, so PUBLIC loses it"],"hazards":["closes-public"]},{"sql":"REVOKE SELECT ON TABLE public.price FROM PUBLIC","section":"Privileges","reasons":["usuarioperfil_objetos (STAFF, price, SELECT) matches it, so PUBLIC loses it"],"hazards":["closes-public"]},{"sql":"GRANT CONNECT ON DATABASE branch TO \\"ps:everyone@branch\\"","section":"Privileges","reasons":["users must be able to connect"]},{"sql":"GRANT USAGE ON SCHEMA public TO \\"ps_audit@branch\\", \\"ps_staff@branch\\", \\"ps_zone@branch\\"","section":"Privileges","reasons":["needed by usuarioperfil_objetos (ZONE, count_sales, EXECUTE)","needed by usuarioperfil_objetos (STAFF, price, SELECT)","needed by usuarioperfil_objetos (AUDIT, sale, SELECT)"]},{"sql":"GRANT EXECUTE ON ROUTINE public.count_sales() TO \\"ps_zone@branch\\"","section":"Privileges","reasons":["usuarioperfil_objetos (ZONE, count_sales, EXECUTE)"]},{"sql":"GRANT SELECT ON TABLE public.price, permsync.\\"link:staff:638d1ed72c73\\" TO \\"ps_staff@branch\\"","section":"Privileges","reasons":["usuarioperfil_objetos (STAFF, price, SELECT)","needed by usuarioperfil_objetos (STAFF, sale, SELECT)"]},{"sql":"GRANT INSERT, UPDATE, DELETE ON TABLE public.sale TO \\"ps_zone@branch\\"","section":"Privileges","reasons":["usuarioperfil_objetos (ZONE, sale, ALL)"]},{"sql":"GRANT SELECT (id, zone) ON TABLE public.sale TO \\"ps_audit@branch\\", \\"ps_staff@branch\\", \\"ps_zone@branch\\"","section":"Privileges","reasons":["usuarioperfil_objetos (ZONE, sale, ALL)","usuarioperfil_objetos (STAFF, sale, SELECT)","usuarioperfil_objetos (AUDIT, sale, SELECT)","objeto_columnas (sale, cost, SELECT, COSTS)"]},{"sql":"GRANT SELECT (cost) ON TABLE public.sale TO \\"ps:select:public.sale.cost@branch\\"","section":"Privileges","reasons":["objeto_columnas (sale, cost, SELECT, COSTS)"]},{"sql":"INSERT INTO permsync.closed_public (object, column_name, privileges) VALUES\\n    ('ROUTINE public.count_sales()', '', 'X'), ('TABLE public.price', '', 'r')\\n  ON CONFLICT (object, column_name) DO UPDATE SET privileges = excluded.privileges","section":"Bookkeeping","reasons":["for uninstall to give back"]},{"sql":"INSERT INTO permsync.answer (schema_name, object_name, action, column_name, roles) VALUES\\n    ('', 'Reports', 'MENU', '', '{\\"ps_zone@branch\\"}'),\\n    ('public', 'sale', 'DESCRIBE', '', '{\\"ps_zone@branch\\"}'),\\n    ('public', 'sale', 'MENU', '', '{\\"ps_zone@branch\\"}')\\n  ON CONFLICT (schema_name, object_name, action, column_name) DO UPDATE SET roles = excluded.roles","section":"Bookkeeping","reasons":["usuarioperfil_objetos: menus and custom actions, for can and describe"]},{"sql":"INSERT INTO permsync.watched_table (relation, schema_name, table_name, rules) VALUES\\n    ('public.salary', 'public', 'salary', 'ec903d9f/6384e43c'),\\n    ('public.sale', 'public', 'sale', '1935f482/1f7101fe')\\n  ON CONFLICT (relation) DO UPDATE SET schema_name = excluded.schema_name, table_name = excluded.table_name,\\n    rules = excluded.rules","section":"Bookkeeping","reasons":["so that renaming a protected table does not open it"]},{"sql":"GRANT \\"ps:run:public.count_sales()@branch\\" TO app_owner","section":"Memberships","reasons":["usuarioperfil_objetos (AUDIT, count_sales, PROMOTE)"]},{"sql":"GRANT \\"ps_audit@branch\\" TO \\"ps:run:public.count_sales()@branch\\"","section":"Memberships","reasons":["usuarioperfil_objetos (AUDIT, count_sales, PROMOTE)"]},{"sql":"ALTER FUNCTION public.count_sales() SECURITY DEFINER SET search_path = pg_catalog, public, pg_temp","section":"Promoted functions","reasons":["usuarioperfil_objetos (AUDIT, count_sales, PROMOTE)"]},{"sql":"GRANT CREATE ON SCHEMA public TO \\"ps:run:public.count_sales()@branch\\"","section":"Promoted functions","reasons":["usuarioperfil_objetos (AUDIT, count_sales, PROMOTE)"]},{"sql":"ALTER FUNCTION public.count_sales() OWNER TO \\"ps:run:public.count_sales()@branch\\"","section":"Promoted functions","reasons":["usuarioperfil_objetos (AUDIT, count_sales, PROMOTE)"]},{"sql":"REVOKE CREATE ON SCHEMA public FROM \\"ps:run:public.count_sales()@branch\\"","section":"Promoted functions","reasons":["usuarioperfil_objetos (AUDIT, count_sales, PROMOTE)"]},{"sql":"INSERT INTO permsync.promoted_routine (role, routine, owner, search_path) VALUES\\n    ('ps:run:public.count_sales()@branch', 'public.count_sales()', 'app_owner', '')\\n  ON CONFLICT (role) DO UPDATE SET routine = excluded.routine, owner = excluded.owner,\\n    search_path = excluded.search_path","section":"Bookkeeping","reasons":["so that the function can be restored"]},{"sql":"CREATE POLICY \\"permsync:select:zone:60ea30adb65d\\" ON public.sale FOR SELECT TO \\"ps_zone@branch\\"\\n    USING (zone = (SELECT permsync.caller_value('zone', 'text')::text))","section":"Row security","reasons":["usuarioperfil_objetos (ZONE, sale, ALL)"],"hazards":["takes-lock"]},{"sql":"CREATE POLICY \\"permsync:select:staff:97c417359937\\" ON public.sale FOR SELECT TO \\"ps_staff@branch\\"\\n    USING (id = ANY (ARRAY(SELECT value FROM permsync.\\"link:staff:638d1ed72c73\\")))","section":"Row security","reasons":["usuarioperfil_objetos (STAFF, sale, SELECT)"],"hazards":["takes-lock"]},{"sql":"CREATE POLICY \\"permsync:select:audit:42076f12c6e3\\" ON public.sale FOR SELECT TO \\"ps_audit@branch\\"\\n    USING (true)","section":"Row security","reasons":["usuarioperfil_objetos (AUDIT, sale, SELECT)"],"hazards":["takes-lock"]},{"sql":"CREATE POLICY \\"permsync:insert:zone:5f7c51c7f7fe\\" ON public.sale FOR INSERT TO \\"ps_zone@branch\\"\\n    WITH CHECK (zone = (SELECT permsync.caller_value('zone', 'text')::text))","section":"Row security","reasons":["usuarioperfil_objetos (ZONE, sale, ALL)"],"hazards":["takes-lock"]},{"sql":"CREATE POLICY \\"permsync:update:zone:2ea74a5363e5\\" ON public.sale FOR UPDATE TO \\"ps_zone@branch\\"\\n    USING (zone = (SELECT permsync.caller_value('zone', 'text')::text))","section":"Row security","reasons":["usuarioperfil_objetos (ZONE, sale, ALL)"],"hazards":["takes-lock"]},{"sql":"CREATE POLICY \\"permsync:delete:zone:857fa8f0e820\\" ON public.sale FOR DELETE TO \\"ps_zone@branch\\"\\n    USING (zone = (SELECT permsync.caller_value('zone', 'text')::text))","section":"Row security","reasons":["usuarioperfil_objetos (ZONE, sale, ALL)"],"hazards":["takes-lock"]},{"sql":"CREATE POLICY \\"permsync:outside:select:2de90607913c\\" ON public.sale FOR SELECT TO pg_read_all_data\\n    USING (true)","section":"Row security","reasons":["roles outside permsync keep their rows"],"hazards":["takes-lock"]},{"sql":"CREATE POLICY \\"permsync:outside:insert:b21b51daf1ea\\" ON public.sale FOR INSERT TO pg_write_all_data\\n    WITH CHECK (true)","section":"Row security","reasons":["roles outside permsync keep their rows"],"hazards":["takes-lock"]},{"sql":"CREATE POLICY \\"permsync:outside:update:b21b51daf1ea\\" ON public.sale FOR UPDATE TO pg_write_all_data\\n    USING (true)","section":"Row security","reasons":["roles outside permsync keep their rows"],"hazards":["takes-lock"]},{"sql":"CREATE POLICY \\"permsync:outside:delete:b21b51daf1ea\\" ON public.sale FOR DELETE TO pg_write_all_data\\n    USING (true)","section":"Row security","reasons":["roles outside permsync keep their rows"],"hazards":["takes-lock"]},{"sql":"ALTER TABLE public.sale ENABLE ROW LEVEL SECURITY","section":"Row security","reasons":["the table has its first filter"],"hazards":["takes-lock"]},{"sql":"INSERT INTO permsync.secured_table VALUES ('public.sale') ON CONFLICT DO NOTHING","section":"Row security","reasons":["the table has its first filter"]},{"sql":"CALL permsync.seal_policies('public.sale', 'permsync:select:zone:60ea30adb65d',\\n    'permsync:select:staff:97c417359937', 'permsync:select:audit:42076f12c6e3',\\n    'permsync:insert:zone:5f7c51c7f7fe', 'permsync:update:zone:2ea74a5363e5',\\n    'permsync:delete:zone:857fa8f0e820', 'permsync:outside:select:2de90607913c',\\n    'permsync:outside:insert:b21b51daf1ea', 'permsync:outside:update:b21b51daf1ea',\\n    'permsync:outside:delete:b21b51daf1ea')","section":"Row security","reasons":["lets permsync notice if someone edits the policies"]}]},{"datastore":"main","statements":[{"sql":"CREATE ROLE ana LOGIN","section":"Roles","reasons":["usuario (ana)"]},{"sql":"CREATE ROLE bob LOGIN","section":"Roles","reasons":["usuario (bob)"]},{"sql":"COMMENT ON ROLE ana IS 'permsync(ps_): user'","section":"Roles","reasons":["the mark by which permsync knows its own roles"]},{"sql":"COMMENT ON ROLE bob IS 'permsync(ps_): user'","section":"Roles","reasons":["the mark by which permsync knows its own roles"]},{"sql":"GRANT \\"ps:everyone@branch\\" TO ana, bob","section":"Memberships","reasons":["usuario: every enabled user holds it"]},{"sql":"GRANT \\"ps:select:public.sale.cost@branch\\" TO ana","section":"Memberships","reasons":["objeto_columnas (sale, cost, SELECT, COSTS), for those who also have the table permission"]},{"sql":"GRANT \\"ps_costs@branch\\" TO ana","section":"Memberships","reasons":["usuario_perfiles (ana, COSTS)"]},{"sql":"GRANT \\"ps_staff@branch\\" TO bob","section":"Memberships","reasons":["usuario_perfiles (bob, STAFF)"]},{"sql":"GRANT \\"ps_zone@branch\\" TO ana","section":"Memberships","reasons":["usuario_perfiles (ana, ZONE)"]}]}]
2	2026-12-20 21:17:50.430239+00	2026-12-20 21:17:50.618241+00	host:1	drift	{}	[{"datastore":"branch","statements":[{"sql":"INSERT INTO permsync.watched_table (relation, schema_name, table_name, rules) VALUES\\n    ('public.payroll', 'public', 'payroll', 'ec903d9f/6384e43c')\\n  ON CONFLICT (relation) DO UPDATE SET schema_name = excluded.schema_name, table_name = excluded.table_name,\\n    rules = excluded.rules","section":"Bookkeeping","reasons":["so that renaming a protected table does not open it"]},{"sql":"DROP POLICY \\"permsync:outside:delete:b21b51daf1ea\\" ON public.payroll","section":"Row security","reasons":["drift: the policy is not as permsync left it"],"hazards":["takes-lock"]},{"sql":"DROP POLICY \\"permsync:outside:insert:b21b51daf1ea\\" ON public.payroll","section":"Row security","reasons":["drift: the policy is not as permsync left it"],"hazards":["takes-lock"]},{"sql":"DROP POLICY \\"permsync:outside:select:2de90607913c\\" ON public.payroll","section":"Row security","reasons":["drift: the policy is not as permsync left it"],"hazards":["takes-lock"]},{"sql":"DROP POLICY \\"permsync:outside:update:b21b51daf1ea\\" ON public.payroll","section":"Row security","reasons":["drift: the policy is not as permsync left it"],"hazards":["takes-lock"]},{"sql":"DROP POLICY \\"permsync:select:zone:c3c8f50e18c3\\" ON public.payroll","section":"Row security","reasons":["drift: the policy is not as permsync left it"],"hazards":["takes-lock"]},{"sql":"CREATE POLICY \\"permsync:select:zone:c3c8f50e18c3\\" ON public.payroll FOR SELECT TO \\"ps_zone@branch\\"\\n    USING (who = (SELECT CASE WHEN current_setting('role') = 'none' THEN session_user::text COLLATE \\"default\\" WHEN NOT (current_setting('role') ^@ ANY ('{\\"ps_\\", \\"ps:\\"}')) THEN current_setting('role') END))","section":"Row security","reasons":["usuarioperfil_objetos (ZONE, *pay*, SELECT)","objeto_restricciones (salary, ALL)"],"hazards":["takes-lock"]},{"sql":"CREATE POLICY \\"permsync:outside:select:2de90607913c\\" ON public.payroll FOR SELECT TO pg_read_all_data\\n    USING (true)","section":"Row security","reasons":["roles outside permsync keep their rows"],"hazards":["takes-lock"]},{"sql":"CREATE POLICY \\"permsync:outside:insert:b21b51daf1ea\\" ON public.payroll FOR INSERT TO pg_write_all_data\\n    WITH CHECK (true)","section":"Row security","reasons":["roles outside permsync keep their rows"],"hazards":["takes-lock"]},{"sql":"CREATE POLICY \\"permsync:outside:update:b21b51daf1ea\\" ON public.payroll FOR UPDATE TO pg_write_all_data\\n    USING (true)","section":"Row security","reasons":["roles outside permsync keep their rows"],"hazards":["takes-lock"]},{"sql":"CREATE POLICY \\"permsync:outside:delete:b21b51daf1ea\\" ON public.payroll FOR DELETE TO pg_write_all_data\\n    USING (true)","section":"Row security","reasons":["roles outside permsync keep their rows"],"hazards":["takes-lock"]},{"sql":"CALL permsync.seal_policies('public.payroll', 'permsync:select:zone:c3c8f50e18c3',\\n    'permsync:outside:select:2de90607913c', 'permsync:outside:insert:b21b51daf1ea',\\n    'permsync:outside:update:b21b51daf1ea', 'permsync:outside:delete:b21b51daf1ea')","section":"Row security","reasons":["lets permsync notice if someone edits the policies"]}]}]
\.


--
-- Data for Name: password; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.password (login, verifier, delivered) FROM stdin;
\.


--
-- Data for Name: pending; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.pending (xid, changed_at, recheck) FROM stdin;
\.


--
-- Data for Name: problem; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.problem (key, since, datastore, table_name, subject, message, fix, delayed, login) FROM stdin;
620eac03786a72f24b9327041b9af8b355820019d5c597042efa74d1647734ea	2026-12-20 21:17:50.614478+00		objeto_restricciones	objeto_restricciones (salary, ALL)	public.salary does not exist, so what it bound stays bound and the patterns that cover the name grant nothing new	create it, correct the name or delete the row	f	
\.


--
-- Data for Name: promoted_routine; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.promoted_routine (role, routine, owner, search_path) FROM stdin;
\.


--
-- Data for Name: reached_datastore; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.reached_datastore (code, database) FROM stdin;
branch	branch
\.


--
-- Data for Name: schema_migrations; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.schema_migrations (version, dirty) FROM stdin;
1	f
\.


--
-- Data for Name: secured_table; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.secured_table (relation) FROM stdin;
\.


--
-- Data for Name: setting; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.setting (name, value) FROM stdin;
public	named
datastores	one
gateway	
notify	on
retention	400
\.


--
-- Data for Name: user_value; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.user_value (login, name, type, value) FROM stdin;
\.


--
-- Data for Name: usuario; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.usuario (fcodigo, fnombre, fclave, fatributos, fhabilitado, fexterno, fbase) FROM stdin;
ana	\N	\N	{"zone": "north"}	t	f	\N
bob	\N	\N	\N	t	f	\N
\.


--
-- Data for Name: usuario_perfiles; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.usuario_perfiles (fusuario, fperfil, fbase, fdesde, fhasta, fid) FROM stdin;
ana	ZONE	branch	\N	\N	1
ana	COSTS	branch	\N	\N	2
bob	STAFF	branch	\N	\N	3
\.


--
-- Data for Name: usuarioperfil; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.usuarioperfil (fcodigo, fdescripcion, fpublico, factivo, fidnum, forden, fanonimo, fsuper, ftipo) FROM stdin;
ZONE	x	f	t	\N	\N	f	f	\N
STAFF	x	f	t	\N	\N	f	f	\N
COSTS	x	f	t	\N	\N	f	f	\N
AUDIT	x	f	t	\N	\N	f	f	\N
\.


--
-- Data for Name: usuarioperfil_incluye; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.usuarioperfil_incluye (fperfil, fincluido) FROM stdin;
\.


--
-- Data for Name: usuarioperfil_objetos; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.usuarioperfil_objetos (fperfil, fobjeto, faccion, fcolumnas, ffiltro, fexcluir, fbase, fid) FROM stdin;
ZONE	sale	ALL	\N	{"zone": {"$user": "zone"}}	f	\N	1
ZONE	count_sales	EXECUTE	\N	\N	f	\N	3
ZONE	Reports	MENU	\N	\N	f	\N	4
ZONE	*ar*	SELECT	\N	\N	f	\N	5
ZONE	*pay*	SELECT	\N	\N	f	\N	6
STAFF	sale	SELECT	\N	{"id": {"$linked": {"user": "login", "table": "staff", "column": "sale"}}}	f	\N	7
STAFF	price	SELECT	\N	\N	f	\N	8
AUDIT	sale	SELECT	\N	\N	f	\N	9
AUDIT	count_sales	PROMOTE	\N	\N	f	\N	10
\.


--
-- Data for Name: watched_table; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.watched_table (relation, schema_name, table_name, rules) FROM stdin;
\.


--
-- Name: history_id_seq; Type: SEQUENCE SET; Schema: permsync; Owner: worker
--

SELECT pg_catalog.setval('permsync.history_id_seq', 23, true);


--
-- Name: objeto_columnas_fid_seq; Type: SEQUENCE SET; Schema: permsync; Owner: worker
--

SELECT pg_catalog.setval('permsync.objeto_columnas_fid_seq', 1, true);


--
-- Name: objeto_restricciones_fid_seq; Type: SEQUENCE SET; Schema: permsync; Owner: worker
--

SELECT pg_catalog.setval('permsync.objeto_restricciones_fid_seq', 1, true);


--
-- Name: pass_id_seq; Type: SEQUENCE SET; Schema: permsync; Owner: worker
--

SELECT pg_catalog.setval('permsync.pass_id_seq', 2, true);


--
-- Name: usuario_perfiles_fid_seq; Type: SEQUENCE SET; Schema: permsync; Owner: worker
--

SELECT pg_catalog.setval('permsync.usuario_perfiles_fid_seq', 3, true);


--
-- Name: usuarioperfil_objetos_fid_seq; Type: SEQUENCE SET; Schema: permsync; Owner: worker
--

SELECT pg_catalog.setval('permsync.usuarioperfil_objetos_fid_seq', 10, true);


--
-- Name: accion accion_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.accion
    ADD CONSTRAINT accion_pkey PRIMARY KEY (fcodigo);


--
-- Name: answer answer_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.answer
    ADD CONSTRAINT answer_pkey PRIMARY KEY (schema_name, object_name, action, column_name);


--
-- Name: base base_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.base
    ADD CONSTRAINT base_pkey PRIMARY KEY (fcodigo);


--
-- Name: closed_public closed_public_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.closed_public
    ADD CONSTRAINT closed_public_pkey PRIMARY KEY (object, column_name);


--
-- Name: eviction eviction_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.eviction
    ADD CONSTRAINT eviction_pkey PRIMARY KEY (login);


--
-- Name: history history_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.history
    ADD CONSTRAINT history_pkey PRIMARY KEY (id);


--
-- Name: installation installation_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.installation
    ADD CONSTRAINT installation_pkey PRIMARY KEY (only_row);


--
-- Name: known_action known_action_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.known_action
    ADD CONSTRAINT known_action_pkey PRIMARY KEY (code);


--
-- Name: lease lease_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.lease
    ADD CONSTRAINT lease_pkey PRIMARY KEY (only_row);


--
-- Name: lease lease_token_key; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.lease
    ADD CONSTRAINT lease_token_key UNIQUE (token);


--
-- Name: objeto_columnas objeto_columnas_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.objeto_columnas
    ADD CONSTRAINT objeto_columnas_pkey PRIMARY KEY (fid);


--
-- Name: objeto_restricciones objeto_restricciones_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.objeto_restricciones
    ADD CONSTRAINT objeto_restricciones_pkey PRIMARY KEY (fid);


--
-- Name: pass pass_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.pass
    ADD CONSTRAINT pass_pkey PRIMARY KEY (id);


--
-- Name: password password_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.password
    ADD CONSTRAINT password_pkey PRIMARY KEY (login);


--
-- Name: pending pending_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.pending
    ADD CONSTRAINT pending_pkey PRIMARY KEY (xid, changed_at, recheck);


--
-- Name: problem problem_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.problem
    ADD CONSTRAINT problem_pkey PRIMARY KEY (key);


--
-- Name: promoted_routine promoted_routine_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.promoted_routine
    ADD CONSTRAINT promoted_routine_pkey PRIMARY KEY (role);


--
-- Name: reached_datastore reached_datastore_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.reached_datastore
    ADD CONSTRAINT reached_datastore_pkey PRIMARY KEY (code, database);


--
-- Name: schema_migrations schema_migrations_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.schema_migrations
    ADD CONSTRAINT schema_migrations_pkey PRIMARY KEY (version);


--
-- Name: secured_table secured_table_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.secured_table
    ADD CONSTRAINT secured_table_pkey PRIMARY KEY (relation);


--
-- Name: setting setting_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.setting
    ADD CONSTRAINT setting_pkey PRIMARY KEY (name);


--
-- Name: user_value user_value_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.user_value
    ADD CONSTRAINT user_value_pkey PRIMARY KEY (login, name, type);


--
-- Name: usuario_perfiles usuario_perfiles_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.usuario_perfiles
    ADD CONSTRAINT usuario_perfiles_pkey PRIMARY KEY (fusuario, fperfil, fbase);


--
-- Name: usuario usuario_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.usuario
    ADD CONSTRAINT usuario_pkey PRIMARY KEY (fcodigo);


--
-- Name: usuarioperfil_incluye usuarioperfil_incluye_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.usuarioperfil_incluye
    ADD CONSTRAINT usuarioperfil_incluye_pkey PRIMARY KEY (fperfil, fincluido);


--
-- Name: usuarioperfil_objetos usuarioperfil_objetos_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.usuarioperfil_objetos
    ADD CONSTRAINT usuarioperfil_objetos_pkey PRIMARY KEY (fid);


--
-- Name: usuarioperfil usuarioperfil_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.usuarioperfil
    ADD CONSTRAINT usuarioperfil_pkey PRIMARY KEY (fcodigo);


--
-- Name: watched_table watched_table_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.watched_table
    ADD CONSTRAINT watched_table_pkey PRIMARY KEY (relation);


--
-- Name: action_code_is_unique_ignoring_case; Type: INDEX; Schema: permsync; Owner: worker
--

CREATE UNIQUE INDEX action_code_is_unique_ignoring_case ON permsync.accion USING btree (lower((fcodigo)::text));


--
-- Name: base_code_is_unique_ignoring_case; Type: INDEX; Schema: permsync; Owner: worker
--

CREATE UNIQUE INDEX base_code_is_unique_ignoring_case ON permsync.base USING btree (lower((fcodigo)::text));


--
-- Name: history_changed_at_xid_idx; Type: INDEX; Schema: permsync; Owner: worker
--

CREATE INDEX history_changed_at_xid_idx ON permsync.history USING btree (changed_at, xid);


--
-- Name: pass_started_at_idx; Type: INDEX; Schema: permsync; Owner: worker
--

CREATE INDEX pass_started_at_idx ON permsync.pass USING btree (started_at);


--
-- Name: profile_code_is_unique_ignoring_case; Type: INDEX; Schema: permsync; Owner: worker
--

CREATE UNIQUE INDEX profile_code_is_unique_ignoring_case ON permsync.usuarioperfil USING btree (lower((fcodigo)::text));


--
-- Name: user_code_is_unique_ignoring_case; Type: INDEX; Schema: permsync; Owner: worker
--

CREATE UNIQUE INDEX user_code_is_unique_ignoring_case ON permsync.usuario USING btree (lower(fcodigo));


--
-- Name: usuario_perfiles_fperfil_idx; Type: INDEX; Schema: permsync; Owner: worker
--

CREATE INDEX usuario_perfiles_fperfil_idx ON permsync.usuario_perfiles USING btree (fperfil);


--
-- Name: usuarioperfil_incluye_fincluido_idx; Type: INDEX; Schema: permsync; Owner: worker
--

CREATE INDEX usuarioperfil_incluye_fincluido_idx ON permsync.usuarioperfil_incluye USING btree (fincluido);


--
-- Name: usuarioperfil_objetos_fperfil_idx; Type: INDEX; Schema: permsync; Owner: worker
--

CREATE INDEX usuarioperfil_objetos_fperfil_idx ON permsync.usuarioperfil_objetos USING btree (fperfil);


--
-- Name: accion accion_tr_delete; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER accion_tr_delete AFTER DELETE ON permsync.accion FOR EACH ROW EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.accion ENABLE ALWAYS TRIGGER accion_tr_delete;


--
-- Name: accion accion_tr_truncate; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER accion_tr_truncate AFTER TRUNCATE ON permsync.accion FOR EACH STATEMENT EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.accion ENABLE ALWAYS TRIGGER accion_tr_truncate;


--
-- Name: accion accion_tr_update; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER accion_tr_update AFTER INSERT OR UPDATE ON permsync.accion FOR EACH ROW EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.accion ENABLE ALWAYS TRIGGER accion_tr_update;


--
-- Name: password_change authorize; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER authorize INSTEAD OF INSERT ON permsync.password_change FOR EACH ROW EXECUTE FUNCTION permsync.authorize_password();


--
-- Name: base base_tr_delete; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER base_tr_delete AFTER DELETE ON permsync.base FOR EACH ROW EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.base ENABLE ALWAYS TRIGGER base_tr_delete;


--
-- Name: base base_tr_truncate; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER base_tr_truncate AFTER TRUNCATE ON permsync.base FOR EACH STATEMENT EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.base ENABLE ALWAYS TRIGGER base_tr_truncate;


--
-- Name: base base_tr_update; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER base_tr_update AFTER INSERT OR UPDATE ON permsync.base FOR EACH ROW EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.base ENABLE ALWAYS TRIGGER base_tr_update;


--
-- Name: objeto_columnas check_action_name; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER check_action_name BEFORE INSERT OR UPDATE OF faccion ON permsync.objeto_columnas FOR EACH ROW EXECUTE FUNCTION permsync.check_action_name('SELECT', 'INSERT', 'UPDATE', 'REFERENCES', 'MENU', 'DESCRIBE', 'ALL');


--
-- Name: objeto_restricciones check_action_name; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER check_action_name BEFORE INSERT OR UPDATE OF faccion ON permsync.objeto_restricciones FOR EACH ROW EXECUTE FUNCTION permsync.check_action_name('SELECT', 'INSERT', 'UPDATE', 'DELETE', 'ALL');


--
-- Name: usuarioperfil_objetos check_action_name; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER check_action_name BEFORE INSERT OR UPDATE OF faccion ON permsync.usuarioperfil_objetos FOR EACH ROW EXECUTE FUNCTION permsync.check_action_name('SELECT', 'INSERT', 'UPDATE', 'DELETE', 'EXECUTE', 'MENU', 'DESCRIBE', 'ALL', 'TRUNCATE', 'REFERENCES', 'USAGE', 'PROMOTE');


--
-- Name: accion check_action_privileges; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER check_action_privileges BEFORE INSERT OR UPDATE ON permsync.accion FOR EACH ROW EXECUTE FUNCTION permsync.check_action_privileges();


--
-- Name: usuarioperfil check_inclusions; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER check_inclusions AFTER UPDATE ON permsync.usuarioperfil FOR EACH ROW WHEN ((old.ftipo IS DISTINCT FROM new.ftipo)) EXECUTE FUNCTION permsync.check_inclusions();


--
-- Name: usuarioperfil_incluye check_inclusions; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER check_inclusions AFTER INSERT OR UPDATE ON permsync.usuarioperfil_incluye FOR EACH ROW EXECUTE FUNCTION permsync.check_inclusions();


--
-- Name: usuarioperfil check_profile; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER check_profile BEFORE INSERT OR UPDATE ON permsync.usuarioperfil FOR EACH ROW EXECUTE FUNCTION permsync.check_profile();


--
-- Name: base keep_main; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER keep_main AFTER DELETE OR UPDATE OR TRUNCATE ON permsync.base FOR EACH STATEMENT EXECUTE FUNCTION permsync.keep_main();


--
-- Name: accion keep_used_action; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER keep_used_action AFTER DELETE OR UPDATE ON permsync.accion FOR EACH ROW EXECUTE FUNCTION permsync.keep_used_action();


--
-- Name: objeto_columnas objeto_columnas_tr_delete; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER objeto_columnas_tr_delete AFTER DELETE ON permsync.objeto_columnas FOR EACH ROW EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.objeto_columnas ENABLE ALWAYS TRIGGER objeto_columnas_tr_delete;


--
-- Name: objeto_columnas objeto_columnas_tr_truncate; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER objeto_columnas_tr_truncate AFTER TRUNCATE ON permsync.objeto_columnas FOR EACH STATEMENT EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.objeto_columnas ENABLE ALWAYS TRIGGER objeto_columnas_tr_truncate;


--
-- Name: objeto_columnas objeto_columnas_tr_update; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER objeto_columnas_tr_update AFTER INSERT OR UPDATE ON permsync.objeto_columnas FOR EACH ROW EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.objeto_columnas ENABLE ALWAYS TRIGGER objeto_columnas_tr_update;


--
-- Name: objeto_restricciones objeto_restricciones_tr_delete; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER objeto_restricciones_tr_delete AFTER DELETE ON permsync.objeto_restricciones FOR EACH ROW EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.objeto_restricciones ENABLE ALWAYS TRIGGER objeto_restricciones_tr_delete;


--
-- Name: objeto_restricciones objeto_restricciones_tr_truncate; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER objeto_restricciones_tr_truncate AFTER TRUNCATE ON permsync.objeto_restricciones FOR EACH STATEMENT EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.objeto_restricciones ENABLE ALWAYS TRIGGER objeto_restricciones_tr_truncate;


--
-- Name: objeto_restricciones objeto_restricciones_tr_update; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER objeto_restricciones_tr_update AFTER INSERT OR UPDATE ON permsync.objeto_restricciones FOR EACH ROW EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.objeto_restricciones ENABLE ALWAYS TRIGGER objeto_restricciones_tr_update;


--
-- Name: objeto_columnas respell_codes; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER respell_codes BEFORE INSERT OR UPDATE ON permsync.objeto_columnas FOR EACH ROW EXECUTE FUNCTION permsync.respell_codes();


--
-- Name: objeto_restricciones respell_codes; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER respell_codes BEFORE INSERT OR UPDATE ON permsync.objeto_restricciones FOR EACH ROW EXECUTE FUNCTION permsync.respell_codes();


--
-- Name: usuario respell_codes; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER respell_codes BEFORE INSERT OR UPDATE ON permsync.usuario FOR EACH ROW EXECUTE FUNCTION permsync.respell_codes();


--
-- Name: usuario_perfiles respell_codes; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER respell_codes BEFORE INSERT OR UPDATE ON permsync.usuario_perfiles FOR EACH ROW EXECUTE FUNCTION permsync.respell_codes();


--
-- Name: usuarioperfil_incluye respell_codes; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER respell_codes BEFORE INSERT OR UPDATE ON permsync.usuarioperfil_incluye FOR EACH ROW EXECUTE FUNCTION permsync.respell_codes();


--
-- Name: usuarioperfil_objetos respell_codes; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER respell_codes BEFORE INSERT OR UPDATE ON permsync.usuarioperfil_objetos FOR EACH ROW EXECUTE FUNCTION permsync.respell_codes();


--
-- Name: setting setting_tr_delete; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER setting_tr_delete AFTER DELETE ON permsync.setting FOR EACH ROW EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.setting ENABLE ALWAYS TRIGGER setting_tr_delete;


--
-- Name: setting setting_tr_truncate; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER setting_tr_truncate AFTER TRUNCATE ON permsync.setting FOR EACH STATEMENT EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.setting ENABLE ALWAYS TRIGGER setting_tr_truncate;


--
-- Name: setting setting_tr_update; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER setting_tr_update AFTER INSERT OR UPDATE ON permsync.setting FOR EACH ROW EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.setting ENABLE ALWAYS TRIGGER setting_tr_update;


--
-- Name: password_change store; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER store INSTEAD OF INSERT ON permsync.password_change FOR EACH ROW EXECUTE FUNCTION permsync.store_password();


--
-- Name: usuario_perfiles usuario_perfiles_tr_delete; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER usuario_perfiles_tr_delete AFTER DELETE ON permsync.usuario_perfiles FOR EACH ROW EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.usuario_perfiles ENABLE ALWAYS TRIGGER usuario_perfiles_tr_delete;


--
-- Name: usuario_perfiles usuario_perfiles_tr_truncate; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER usuario_perfiles_tr_truncate AFTER TRUNCATE ON permsync.usuario_perfiles FOR EACH STATEMENT EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.usuario_perfiles ENABLE ALWAYS TRIGGER usuario_perfiles_tr_truncate;


--
-- Name: usuario_perfiles usuario_perfiles_tr_update; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER usuario_perfiles_tr_update AFTER INSERT OR UPDATE ON permsync.usuario_perfiles FOR EACH ROW EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.usuario_perfiles ENABLE ALWAYS TRIGGER usuario_perfiles_tr_update;


--
-- Name: usuario usuario_tr_delete; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER usuario_tr_delete AFTER DELETE ON permsync.usuario FOR EACH ROW EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.usuario ENABLE ALWAYS TRIGGER usuario_tr_delete;


--
-- Name: usuario usuario_tr_truncate; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER usuario_tr_truncate AFTER TRUNCATE ON permsync.usuario FOR EACH STATEMENT EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.usuario ENABLE ALWAYS TRIGGER usuario_tr_truncate;


--
-- Name: usuario usuario_tr_update; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER usuario_tr_update AFTER INSERT OR UPDATE ON permsync.usuario FOR EACH ROW EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.usuario ENABLE ALWAYS TRIGGER usuario_tr_update;


--
-- Name: usuarioperfil_incluye usuarioperfil_incluye_tr_delete; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER usuarioperfil_incluye_tr_delete AFTER DELETE ON permsync.usuarioperfil_incluye FOR EACH ROW EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.usuarioperfil_incluye ENABLE ALWAYS TRIGGER usuarioperfil_incluye_tr_delete;


--
-- Name: usuarioperfil_incluye usuarioperfil_incluye_tr_truncate; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER usuarioperfil_incluye_tr_truncate AFTER TRUNCATE ON permsync.usuarioperfil_incluye FOR EACH STATEMENT EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.usuarioperfil_incluye ENABLE ALWAYS TRIGGER usuarioperfil_incluye_tr_truncate;


--
-- Name: usuarioperfil_incluye usuarioperfil_incluye_tr_update; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER usuarioperfil_incluye_tr_update AFTER INSERT OR UPDATE ON permsync.usuarioperfil_incluye FOR EACH ROW EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.usuarioperfil_incluye ENABLE ALWAYS TRIGGER usuarioperfil_incluye_tr_update;


--
-- Name: usuarioperfil_objetos usuarioperfil_objetos_tr_delete; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER usuarioperfil_objetos_tr_delete AFTER DELETE ON permsync.usuarioperfil_objetos FOR EACH ROW EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.usuarioperfil_objetos ENABLE ALWAYS TRIGGER usuarioperfil_objetos_tr_delete;


--
-- Name: usuarioperfil_objetos usuarioperfil_objetos_tr_truncate; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER usuarioperfil_objetos_tr_truncate AFTER TRUNCATE ON permsync.usuarioperfil_objetos FOR EACH STATEMENT EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.usuarioperfil_objetos ENABLE ALWAYS TRIGGER usuarioperfil_objetos_tr_truncate;


--
-- Name: usuarioperfil_objetos usuarioperfil_objetos_tr_update; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER usuarioperfil_objetos_tr_update AFTER INSERT OR UPDATE ON permsync.usuarioperfil_objetos FOR EACH ROW EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.usuarioperfil_objetos ENABLE ALWAYS TRIGGER usuarioperfil_objetos_tr_update;


--
-- Name: usuarioperfil usuarioperfil_tr_delete; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER usuarioperfil_tr_delete AFTER DELETE ON permsync.usuarioperfil FOR EACH ROW EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.usuarioperfil ENABLE ALWAYS TRIGGER usuarioperfil_tr_delete;


--
-- Name: usuarioperfil usuarioperfil_tr_truncate; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER usuarioperfil_tr_truncate AFTER TRUNCATE ON permsync.usuarioperfil FOR EACH STATEMENT EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.usuarioperfil ENABLE ALWAYS TRIGGER usuarioperfil_tr_truncate;


--
-- Name: usuarioperfil usuarioperfil_tr_update; Type: TRIGGER; Schema: permsync; Owner: worker
--

CREATE TRIGGER usuarioperfil_tr_update AFTER INSERT OR UPDATE ON permsync.usuarioperfil FOR EACH ROW EXECUTE FUNCTION permsync.capture();

ALTER TABLE permsync.usuarioperfil ENABLE ALWAYS TRIGGER usuarioperfil_tr_update;


--
-- Name: usuario_perfiles assignment_holds_in_datastore; Type: FK CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.usuario_perfiles
    ADD CONSTRAINT assignment_holds_in_datastore FOREIGN KEY (fbase) REFERENCES permsync.base(fcodigo);


--
-- Name: usuario_perfiles assignment_names_profile; Type: FK CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.usuario_perfiles
    ADD CONSTRAINT assignment_names_profile FOREIGN KEY (fperfil) REFERENCES permsync.usuarioperfil(fcodigo) ON DELETE CASCADE;


--
-- Name: usuario_perfiles assignment_names_user; Type: FK CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.usuario_perfiles
    ADD CONSTRAINT assignment_names_user FOREIGN KEY (fusuario) REFERENCES permsync.usuario(fcodigo) ON UPDATE CASCADE ON DELETE CASCADE;


--
-- Name: objeto_columnas guard_holds_in_datastore; Type: FK CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.objeto_columnas
    ADD CONSTRAINT guard_holds_in_datastore FOREIGN KEY (fbase) REFERENCES permsync.base(fcodigo);


--
-- Name: objeto_columnas guard_names_profile; Type: FK CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.objeto_columnas
    ADD CONSTRAINT guard_names_profile FOREIGN KEY (fperfil) REFERENCES permsync.usuarioperfil(fcodigo) ON DELETE SET NULL;


--
-- Name: usuarioperfil_incluye inclusion_names_included_profile; Type: FK CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.usuarioperfil_incluye
    ADD CONSTRAINT inclusion_names_included_profile FOREIGN KEY (fincluido) REFERENCES permsync.usuarioperfil(fcodigo) ON DELETE CASCADE;


--
-- Name: usuarioperfil_incluye inclusion_names_profile; Type: FK CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.usuarioperfil_incluye
    ADD CONSTRAINT inclusion_names_profile FOREIGN KEY (fperfil) REFERENCES permsync.usuarioperfil(fcodigo) ON DELETE CASCADE;


--
-- Name: password password_login_fkey; Type: FK CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.password
    ADD CONSTRAINT password_login_fkey FOREIGN KEY (login) REFERENCES permsync.usuario(fcodigo) ON UPDATE CASCADE ON DELETE CASCADE;


--
-- Name: usuarioperfil_objetos permission_holds_in_datastore; Type: FK CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.usuarioperfil_objetos
    ADD CONSTRAINT permission_holds_in_datastore FOREIGN KEY (fbase) REFERENCES permsync.base(fcodigo);


--
-- Name: usuarioperfil_objetos permission_names_profile; Type: FK CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.usuarioperfil_objetos
    ADD CONSTRAINT permission_names_profile FOREIGN KEY (fperfil) REFERENCES permsync.usuarioperfil(fcodigo) ON DELETE CASCADE;


--
-- Name: objeto_restricciones restriction_holds_in_datastore; Type: FK CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.objeto_restricciones
    ADD CONSTRAINT restriction_holds_in_datastore FOREIGN KEY (fbase) REFERENCES permsync.base(fcodigo);


--
-- Name: usuario user_works_in_datastore; Type: FK CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.usuario
    ADD CONSTRAINT user_works_in_datastore FOREIGN KEY (fbase) REFERENCES permsync.base(fcodigo);


--
-- Name: DATABASE app; Type: ACL; Schema: -; Owner: app_owner
--

GRANT CONNECT ON DATABASE app TO "ps:users";


--
-- Name: SCHEMA permsync; Type: ACL; Schema: -; Owner: worker
--

GRANT USAGE ON SCHEMA permsync TO PUBLIC;


--
-- Name: FUNCTION announce(recheck boolean); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.announce(recheck boolean) FROM PUBLIC;


--
-- Name: FUNCTION holds_any(who name, roles text[]); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.holds_any(who name, roles text[]) FROM PUBLIC;


--
-- Name: FUNCTION answers(who name, asked text, in_schema text, named text, col text); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.answers(who name, asked text, in_schema text, named text, col text) FROM PUBLIC;


--
-- Name: FUNCTION apply_password(login name, verifier text); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.apply_password(login name, verifier text) FROM PUBLIC;


--
-- Name: FUNCTION author(); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.author() FROM PUBLIC;


--
-- Name: FUNCTION authorize_password(); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.authorize_password() FROM PUBLIC;


--
-- Name: FUNCTION capture(); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.capture() FROM PUBLIC;


--
-- Name: FUNCTION check_action_name(); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.check_action_name() FROM PUBLIC;


--
-- Name: FUNCTION check_action_privileges(); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.check_action_privileges() FROM PUBLIC;


--
-- Name: FUNCTION check_inclusions(); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.check_inclusions() FROM PUBLIC;


--
-- Name: FUNCTION check_profile(); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.check_profile() FROM PUBLIC;


--
-- Name: FUNCTION datastore_code(spelled text); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.datastore_code(spelled text) FROM PUBLIC;


--
-- Name: PROCEDURE evict(); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON PROCEDURE permsync.evict() FROM PUBLIC;


--
-- Name: FUNCTION find_object(spelled text); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.find_object(spelled text) FROM PUBLIC;


--
-- Name: FUNCTION fingerprint(catalog regclass, object oid, definition text); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.fingerprint(catalog regclass, object oid, definition text) FROM PUBLIC;


--
-- Name: FUNCTION fold_name(spelled text); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.fold_name(spelled text) FROM PUBLIC;


--
-- Name: FUNCTION has_privilege(who name, privilege text, id oid, kind "char", col text); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.has_privilege(who name, privilege text, id oid, kind "char", col text) FROM PUBLIC;


--
-- Name: FUNCTION is_super(who name); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.is_super(who name) FROM PUBLIC;


--
-- Name: FUNCTION keep_main(); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.keep_main() FROM PUBLIC;


--
-- Name: FUNCTION keep_used_action(); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.keep_used_action() FROM PUBLIC;


--
-- Name: FUNCTION profile_code(spelled text); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.profile_code(spelled text) FROM PUBLIC;


--
-- Name: FUNCTION respell_codes(); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.respell_codes() FROM PUBLIC;


--
-- Name: PROCEDURE seal_link(IN target regclass); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON PROCEDURE permsync.seal_link(IN target regclass) FROM PUBLIC;


--
-- Name: PROCEDURE seal_policies(IN target regclass, VARIADIC policies name[]); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON PROCEDURE permsync.seal_policies(IN target regclass, VARIADIC policies name[]) FROM PUBLIC;


--
-- Name: FUNCTION store_password(); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.store_password() FROM PUBLIC;


--
-- Name: FUNCTION takes(routine oid, arguments text); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.takes(routine oid, arguments text) FROM PUBLIC;


--
-- Name: TABLE my_value; Type: ACL; Schema: permsync; Owner: worker
--

GRANT SELECT ON TABLE permsync.my_value TO PUBLIC;


--
-- Name: TABLE password_change; Type: ACL; Schema: permsync; Owner: worker
--

GRANT INSERT ON TABLE permsync.password_change TO PUBLIC;


--
-- Name: TABLE problems; Type: ACL; Schema: permsync; Owner: worker
--

GRANT SELECT ON TABLE permsync.problems TO PUBLIC;


--
-- PostgreSQL database dump complete
--


--
-- Database "branch" dump
--

--
-- PostgreSQL database dump
--


-- Dumped from database version 15.18 (Debian 15.18-0+deb12u1)
-- Dumped by pg_dump version 15.18 (Debian 15.18-0+deb12u1)

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

--
-- Name: branch; Type: DATABASE; Schema: -; Owner: app_owner
--

CREATE DATABASE branch WITH TEMPLATE = template0 ENCODING = 'UTF8' LOCALE = 'C.UTF-8';


ALTER DATABASE branch OWNER TO app_owner;

\connect branch

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

--
-- Name: permsync; Type: SCHEMA; Schema: -; Owner: worker
--

CREATE SCHEMA permsync;


ALTER SCHEMA permsync OWNER TO worker;

--
-- Name: public; Type: SCHEMA; Schema: -; Owner: app_owner
--

-- *not* creating schema, since initdb creates it


ALTER SCHEMA public OWNER TO app_owner;

--
-- Name: holds_any(name, text[]); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.holds_any(who name, roles text[]) RETURNS boolean
    LANGUAGE sql STABLE
    RETURN (EXISTS (SELECT FROM unnest(holds_any.roles) r(r) WHERE pg_has_role(holds_any.who, (to_regrole(quote_ident(r.r)))::oid, 'USAGE'::text)));


ALTER FUNCTION permsync.holds_any(who name, roles text[]) OWNER TO worker;

SET default_tablespace = '';

SET default_table_access_method = heap;

--
-- Name: answer; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.answer (
    action text NOT NULL,
    schema_name text NOT NULL,
    object_name text NOT NULL,
    column_name text NOT NULL,
    roles text[] NOT NULL
);


ALTER TABLE permsync.answer OWNER TO worker;

--
-- Name: TABLE answer; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.answer IS 'Who holds the actions that PostgreSQL has no privilege for.';


--
-- Name: COLUMN answer.action; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.answer.action IS 'MENU, DESCRIBE, a custom action, or * for super profiles.';


--
-- Name: COLUMN answer.schema_name; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.answer.schema_name IS 'Empty when the object is only a label.';


--
-- Name: COLUMN answer.object_name; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.answer.object_name IS 'The object or label.';


--
-- Name: COLUMN answer.column_name; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.answer.column_name IS 'Empty for the object; set where a column differs from it.';


--
-- Name: COLUMN answer.roles; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.answer.roles IS 'Holding any of these roles gives the action.';


--
-- Name: answers(name, text, text, text, text); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.answers(who name, asked text, in_schema text, named text, col text) RETURNS boolean
    LANGUAGE sql STABLE
    RETURN permsync.holds_any(who, (SELECT answer.roles FROM permsync.answer WHERE (((answer.schema_name = answers.in_schema) AND (answer.object_name = answers.named) AND (answer.action = answers.asked)) AND (answer.column_name = ANY (ARRAY[''::text, answers.col]))) ORDER BY answer.column_name DESC LIMIT 1));


ALTER FUNCTION permsync.answers(who name, asked text, in_schema text, named text, col text) OWNER TO worker;

--
-- Name: apply_password(name, text); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.apply_password(login name, verifier text) RETURNS boolean
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET lock_timeout TO '200ms'
    AS $$
BEGIN
    PERFORM FROM pg_roles r, permsync.installation i
    WHERE r.rolname = login AND shobj_description(r.oid, 'pg_authid') = format('permsync(%s): user', i.prefix);
    IF NOT FOUND THEN
        RETURN false;
    END IF;
    EXECUTE format('ALTER ROLE %I PASSWORD %L', login, verifier);
    RETURN true;
EXCEPTION WHEN OTHERS THEN
    RETURN false;
END $$;


ALTER FUNCTION permsync.apply_password(login name, verifier text) OWNER TO worker;

--
-- Name: caller(); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.caller() RETURNS name
    LANGUAGE sql STABLE PARALLEL SAFE
    RETURN COALESCE((NULLIF(current_setting('role'::text), 'none'::text))::name, SESSION_USER);


ALTER FUNCTION permsync.caller() OWNER TO worker;

--
-- Name: caller_value(text, text); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.caller_value(name text, type text) RETURNS text
    LANGUAGE plpgsql STABLE PARALLEL SAFE
    AS $_$
DECLARE
    result pg_catalog.text;
BEGIN
    SELECT v.value INTO result FROM permsync.my_value v WHERE v.name OPERATOR(pg_catalog.=) $1 AND v.type OPERATOR(pg_catalog.=) $2;
    RETURN result;
END $_$;


ALTER FUNCTION permsync.caller_value(name text, type text) OWNER TO worker;

--
-- Name: FUNCTION caller_value(name text, type text); Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON FUNCTION permsync.caller_value(name text, type text) IS 'One of the caller''s own values; policies call it.';


--
-- Name: can(text, text, text); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.can(action text, object text, "column" text DEFAULT NULL::text) RETURNS boolean
    LANGUAGE plpgsql STABLE SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $_$
DECLARE
    who name := permsync.caller();
    asked text := upper(btrim(action) COLLATE "C");
    native boolean := asked IN ('SELECT', 'INSERT', 'UPDATE', 'DELETE', 'EXECUTE', 'TRUNCATE', 'REFERENCES', 'USAGE');
    brings text[] := '{}';
    col text;
    o record;
    exists_here boolean := false;
BEGIN
    IF native THEN
        brings := ARRAY[asked];
    ELSIF asked IS NULL OR asked NOT IN ('MENU', 'DESCRIBE') THEN
        SELECT k.code, k.privileges INTO asked, brings
        FROM permsync.known_action k WHERE lower(k.code) = lower(btrim(action));
        IF NOT FOUND THEN
            RETURN false;
        END IF;
    END IF;

    FOR o IN SELECT * FROM permsync.find_object(object) LOOP
        exists_here := true;
        IF "column" IS NOT NULL THEN
            SELECT coalesce(min(attname::text) FILTER (WHERE attname = "column"),
                            CASE WHEN count(*) = 1 THEN min(attname::text) END) INTO col
            FROM pg_attribute
            WHERE attrelid = o.id AND attnum > 0 AND NOT attisdropped AND o.kind NOT IN ('F', 'S')
              AND lower(attname::text COLLATE "default") = lower("column");
            CONTINUE WHEN col IS NULL;
        END IF;
        IF native THEN
            CONTINUE WHEN NOT has_schema_privilege(who, o.schema_id, 'USAGE');
            CONTINUE WHEN NOT permsync.has_privilege(who, asked, o.id, o.kind, col);
        ELSIF NOT (permsync.is_super(who) AND o.schema_name !~ '^(pg_|(permsync|information_schema)$)') THEN
            CONTINUE WHEN NOT permsync.answers(who, asked, o.schema_name, o.object_name, col);
            CONTINUE WHEN col IS NOT NULL AND EXISTS (
                SELECT FROM unnest(brings) b
                WHERE b IN ('SELECT', 'INSERT', 'UPDATE') AND NOT permsync.has_privilege(who, b, o.id, o.kind, col));
        END IF;
        RETURN true;
    END LOOP;

    IF exists_here OR cardinality(brings) > 0 OR object IS NULL OR "column" IS NOT NULL THEN
        RETURN false;
    END IF;
    RETURN permsync.is_super(who) OR EXISTS (
        SELECT FROM permsync.answer a
        WHERE a.schema_name = '' AND a.action = asked AND lower(a.object_name) = lower(btrim(object))
          AND permsync.holds_any(who, a.roles));
END $_$;


ALTER FUNCTION permsync.can(action text, object text, "column" text) OWNER TO worker;

--
-- Name: FUNCTION can(action text, object text, "column" text); Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON FUNCTION permsync.can(action text, object text, "column" text) IS 'Whether the caller may do an action on an object, or on one of its columns.';


--
-- Name: describe(); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.describe() RETURNS jsonb
    LANGUAGE sql STABLE SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET jit TO 'off'
    AS $_$
WITH me AS MATERIALIZED (
    SELECT who, permsync.is_super(who) AS super FROM permsync.caller() who
), objects AS MATERIALIZED (
    SELECT o.*, n.nspname::text COLLATE "default" AS schema, format('%I.%I', n.nspname, o.name) COLLATE "default" AS spelled,
           has_schema_privilege(me.who, n.oid, 'USAGE') AS usable, me.super AND n.nspname <> 'permsync' AS super
    FROM (
        SELECT tableoid, oid, relkind AS kind, relnamespace AS schema_id, relname::text COLLATE "default" AS name
        FROM pg_class WHERE relkind IN ('r', 'p', 'f', 'v', 'm')
        UNION ALL
        SELECT tableoid, oid, 'F', pronamespace, proname::text COLLATE "default" FROM pg_proc
    ) o
    JOIN pg_namespace n ON n.oid = o.schema_id AND n.nspname !~ '^(pg_|information_schema$)'
    CROSS JOIN me
    WHERE (n.nspname <> 'permsync' OR o.kind = 'r')
      AND NOT EXISTS (SELECT FROM pg_depend d WHERE d.classid = o.tableoid AND d.objid = o.oid AND d.deptype = 'e')
), held AS MATERIALIZED (
    SELECT a.action, CASE a.schema_name WHEN '' THEN a.object_name ELSE format('%I.%I', a.schema_name, a.object_name) END AS spelled
    FROM permsync.answer a, me
    WHERE a.column_name = '' AND a.action <> '*'
      AND (me.super AND a.schema_name <> 'permsync' OR permsync.holds_any(me.who, a.roles))
    UNION
    SELECT v.action, o.spelled FROM objects o, (VALUES ('MENU'), ('DESCRIBE')) v(action) WHERE o.super AND o.kind <> 'F'
), entities AS (
    SELECT o.*, p.*
    FROM objects o, me, LATERAL (SELECT
        o.usable AND has_any_column_privilege(me.who, o.oid, 'SELECT') AS "select",
        o.usable AND has_any_column_privilege(me.who, o.oid, 'INSERT') AS "insert",
        o.usable AND has_any_column_privilege(me.who, o.oid, 'UPDATE') AS "update",
        o.usable AND has_table_privilege(me.who, o.oid, 'DELETE') AS "delete",
        ('MENU', o.spelled) IN (SELECT * FROM held) AS menu,
        ('DESCRIBE', o.spelled) IN (SELECT * FROM held) AS describe) p
    WHERE o.kind <> 'F'
)
SELECT jsonb_build_object(
    'user', me.who,
    'super', me.super,
    'datastore', (SELECT datastore FROM permsync.installation),
    'entities', (
        SELECT coalesce(jsonb_agg(jsonb_build_object(
            'object', e.spelled, 'schema', e.schema, 'name', e.name,
            'kind', CASE WHEN e.kind IN ('v', 'm') THEN 'view' ELSE 'table' END,
            'select', e."select", 'insert', e."insert", 'update', e."update", 'delete', e."delete",
            'menu', e.menu, 'describe', e.describe,
            'columns', (
                SELECT coalesce(jsonb_agg(to_jsonb(c) ORDER BY a.attnum), '[]')
                FROM pg_attribute a, LATERAL (SELECT a.attgenerated <> '' OR a.attidentity = 'a') g(generated), LATERAL (SELECT
                    a.attname AS name, format_type(a.atttypid, a.atttypmod) AS type, g.generated,
                    e."select" AND has_column_privilege(me.who, e.oid, a.attnum, 'SELECT') AS "select",
                    e."insert" AND has_column_privilege(me.who, e.oid, a.attnum, 'INSERT') AND NOT g.generated AS "insert",
                    e."update" AND has_column_privilege(me.who, e.oid, a.attnum, 'UPDATE') AND NOT g.generated AS "update",
                    e.menu AND (e.super OR permsync.answers(me.who, 'MENU', e.schema, e.name, a.attname)) AS menu,
                    e.describe AND (e.super OR permsync.answers(me.who, 'DESCRIBE', e.schema, e.name, a.attname)) AS describe) c
                WHERE a.attrelid = e.oid AND a.attnum > 0 AND NOT a.attisdropped
                  AND (c."select" OR c."insert" OR c."update" OR c.describe))
        ) ORDER BY e.spelled COLLATE "C"), '[]')
        FROM entities e WHERE e."select" OR e."insert" OR e."update" OR e."delete" OR e.menu OR e.describe),
    'routines', (
        SELECT coalesce(jsonb_agg(jsonb_build_object('object', r.signature, 'execute', r.execute, 'describe', r.describe)
                                  ORDER BY r.signature COLLATE "C"), '[]')
        FROM objects o, LATERAL (SELECT o.oid::regprocedure::text AS signature,
            o.usable AND has_function_privilege(me.who, o.oid, 'EXECUTE') AS execute,
            o.super OR ('DESCRIBE', o.spelled) IN (SELECT * FROM held) AS describe) r
        WHERE o.kind = 'F' AND (r.execute OR r.describe)),
    'menu', (SELECT coalesce(jsonb_agg(spelled ORDER BY spelled COLLATE "C"), '[]') FROM held WHERE action = 'MENU'),
    'actions', (
        SELECT coalesce(jsonb_agg(jsonb_build_object(
            'action', k.code, 'object', coalesce(h.spelled, '*'), 'type', nullif(k.type, ''), 'description', nullif(k.description, '')
        ) ORDER BY k.code COLLATE "C", h.spelled COLLATE "C"), '[]')
        FROM permsync.known_action k LEFT JOIN held h ON h.action = k.code
        WHERE h.action IS NOT NULL OR me.super))
FROM me
$_$;


ALTER FUNCTION permsync.describe() OWNER TO worker;

--
-- Name: FUNCTION describe(); Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON FUNCTION permsync.describe() IS 'The caller''s entities, columns, routines, menu and actions, for a user interface.';


--
-- Name: detach(regclass); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.detach("table" regclass) RETURNS void
    LANGUAGE plpgsql STRICT SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
    family oid[];
    links oid[];
    p record;
    link regclass;
BEGIN
    IF NOT EXISTS (SELECT FROM pg_class WHERE oid = "table" AND relpersistence <> 't' AND pg_has_role(permsync.caller(), relowner, 'USAGE')) THEN
        RAISE insufficient_privilege USING MESSAGE = format('must be owner of %s to detach it', "table");
    END IF;
    -- The lock keeps the worker from putting the policies back before the caller commits. Locking a
    -- view would lock the tables under it, which may be anyone's.
    IF (SELECT relkind FROM pg_class WHERE oid = "table") IN ('r', 'p') THEN
        EXECUTE format('LOCK TABLE %s IN ACCESS EXCLUSIVE MODE', "table");
    END IF;

    WITH RECURSIVE tree(oid) AS (
        SELECT "table"::oid UNION SELECT inhrelid FROM pg_inherits JOIN tree ON inhparent = tree.oid)
    SELECT array_agg(oid) INTO family FROM tree;

    SELECT coalesce(array_agg(DISTINCT v.oid), '{}') INTO links
    FROM pg_depend d
    JOIN pg_rewrite r ON d.classid = 'pg_rewrite'::regclass AND r.oid = d.objid
    JOIN pg_class v ON v.oid = r.ev_class AND v.relnamespace = 'permsync'::regnamespace AND v.relname LIKE 'link:%'
    WHERE d.refclassid = 'pg_class'::regclass AND d.refobjid = ANY (family);

    -- Row security stays on, so managed users see no rows. Outside roles keep theirs.
    FOR p IN
        SELECT DISTINCT pol.polname, pol.polrelid::regclass AS relation
        FROM pg_policy pol JOIN pg_depend d ON d.classid = 'pg_policy'::regclass AND d.objid = pol.oid
        WHERE d.refclassid = 'pg_class'::regclass AND d.refobjid = ANY (family || links)
          AND pol.polname LIKE 'permsync:%' AND pol.polname NOT LIKE 'permsync:outside:%'
    LOOP
        EXECUTE format('DROP POLICY %I ON %s', p.polname, p.relation);
    END LOOP;
    FOREACH link IN ARRAY links LOOP
        EXECUTE format('DROP VIEW %s', link);
    END LOOP;

    IF to_regprocedure('permsync.announce(boolean)') IS NOT NULL THEN
        PERFORM permsync.announce(recheck => true);
    ELSIF current_setting('max_prepared_transactions') = '0' THEN
        PERFORM pg_notify('permsync', 'ddl');
    END IF;
END $$;


ALTER FUNCTION permsync.detach("table" regclass) OWNER TO worker;

--
-- Name: FUNCTION detach("table" regclass); Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON FUNCTION permsync.detach("table" regclass) IS 'Lifts permsync''s policies from a table, closed, until the transaction ends.';


--
-- Name: evict(); Type: PROCEDURE; Schema: permsync; Owner: worker
--

CREATE PROCEDURE permsync.evict()
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
    ended integer[];
    deadline timestamptz := clock_timestamp() + interval '1 second';
BEGIN
    WITH due AS (DELETE FROM permsync.eviction RETURNING login)
    SELECT array_agg(a.pid) INTO ended
    FROM pg_stat_activity a JOIN due ON due.login = a.usename;

    PERFORM pg_terminate_backend(pid) FROM unnest(ended) pid;
    WHILE ended IS NOT NULL AND clock_timestamp() < deadline LOOP
        PERFORM pg_sleep(0.002), pg_stat_clear_snapshot();
        SELECT array_agg(pid) INTO ended FROM pg_stat_activity WHERE pid = ANY (ended);
    END LOOP;
END $$;


ALTER PROCEDURE permsync.evict() OWNER TO worker;

--
-- Name: fence(text); Type: PROCEDURE; Schema: permsync; Owner: worker
--

CREATE PROCEDURE permsync.fence(IN token text)
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
    PERFORM FROM permsync.lease l WHERE l.token = fence.token FOR KEY SHARE;
    IF NOT FOUND THEN
        RAISE 'another permsync process took over' USING ERRCODE = 'PS001';
    END IF;
END $$;


ALTER PROCEDURE permsync.fence(IN token text) OWNER TO worker;

--
-- Name: find_object(text); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.find_object(spelled text) RETURNS TABLE(id oid, kind "char", schema_id oid, schema_name text, object_name text)
    LANGUAGE plpgsql STABLE
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $_$
DECLARE
    part constant text := '("(?:[^"]|"")+"|[^\s".()*]+)';
    parts text[] := regexp_match(spelled, '^\s*(?:' || part || '\s*\.\s*)?' || part || '\s*(?:\((.*)\))?\s*$');
    in_schema text := coalesce(permsync.fold_name(parts[1]), 'public');
    named text := permsync.fold_name(parts[2]);
    schemas oid[];
BEGIN
    -- The exact name comes first and apart, because it alone can use the catalogs' indexes.
    RETURN QUERY
    SELECT c.oid, c.relkind, n.oid, in_schema, named
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE n.nspname = in_schema AND c.relname = named AND parts[3] IS NULL AND c.relkind IN ('r', 'p', 'f', 'v', 'm', 'S')
    UNION ALL
    SELECT p.oid, 'F', n.oid, in_schema, named
    FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace
    WHERE n.nspname = in_schema AND p.proname = named AND (parts[3] IS NULL OR permsync.takes(p.oid, parts[3]));
    IF FOUND THEN
        RETURN;
    END IF;
    schemas := ARRAY(
        SELECT n.oid FROM pg_namespace n
        WHERE n.nspname = in_schema OR parts[1] NOT LIKE '"%' AND lower(n.nspname::text COLLATE "default") = lower(in_schema));
    RETURN QUERY
    WITH objects AS MATERIALIZED (
        SELECT c.oid, c.relkind AS kind, c.relnamespace AS schema, c.relname::text COLLATE "default" AS name
        FROM pg_class c WHERE c.relnamespace = ANY (schemas) AND parts[3] IS NULL AND c.relkind IN ('r', 'p', 'f', 'v', 'm', 'S')
        UNION ALL
        SELECT p.oid, 'F', p.pronamespace, p.proname::text COLLATE "default" FROM pg_proc p WHERE p.pronamespace = ANY (schemas)
    ), found AS (
        SELECT * FROM objects o WHERE o.name = named OR parts[2] NOT LIKE '"%' AND lower(o.name) = lower(named)
    )
    SELECT f.oid, f.kind, f.schema, n.nspname::text COLLATE "default", f.name
    FROM found f JOIN pg_namespace n ON n.oid = f.schema
    WHERE (SELECT count(DISTINCT (schema, name)) FROM found) = 1
      AND (parts[3] IS NULL OR permsync.takes(f.oid, parts[3]));
END $_$;


ALTER FUNCTION permsync.find_object(spelled text) OWNER TO worker;

--
-- Name: fingerprint(regclass, oid, text); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.fingerprint(catalog regclass, object oid, definition text) RETURNS text
    LANGUAGE sql STABLE
    RETURN ('permsync seal '::text || "left"(encode(sha256(convert_to((definition || COALESCE((SELECT string_agg(i.identity, ','::text ORDER BY (i.identity COLLATE "C")) AS string_agg FROM pg_depend d, LATERAL pg_identify_object(d.refclassid, d.refobjid, d.refobjsubid) i(type, schema, name, identity) WHERE ((d.classid = (fingerprint.catalog)::oid) AND (d.objid = fingerprint.object))), ''::text)), 'UTF8'::name)), 'hex'::text), 24));


ALTER FUNCTION permsync.fingerprint(catalog regclass, object oid, definition text) OWNER TO worker;

--
-- Name: fold_name(text); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.fold_name(spelled text) RETURNS text
    LANGUAGE sql IMMUTABLE
    RETURN (CASE WHEN (spelled ~~ '"%'::text) THEN replace(substr(spelled, 2, (length(spelled) - 2)), '""'::text, '"'::text) ELSE lower((spelled COLLATE "C")) END COLLATE "default");


ALTER FUNCTION permsync.fold_name(spelled text) OWNER TO worker;

--
-- Name: has_privilege(name, text, oid, "char", text); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.has_privilege(who name, privilege text, id oid, kind "char", col text) RETURNS boolean
    LANGUAGE sql STABLE
    RETURN CASE WHEN (kind = 'F'::"char") THEN ((privilege = 'EXECUTE'::text) AND has_function_privilege(who, id, 'EXECUTE'::text)) WHEN (kind = 'S'::"char") THEN CASE WHEN (privilege = ANY (ARRAY['SELECT'::text, 'UPDATE'::text, 'USAGE'::text])) THEN has_sequence_privilege(who, id, privilege) ELSE false END WHEN (privilege = ANY (ARRAY['DELETE'::text, 'TRUNCATE'::text])) THEN has_table_privilege(who, id, privilege) WHEN (privilege = ANY (ARRAY['EXECUTE'::text, 'USAGE'::text])) THEN false WHEN (col IS NULL) THEN has_any_column_privilege(who, id, privilege) ELSE has_column_privilege(who, id, col, privilege) END;


ALTER FUNCTION permsync.has_privilege(who name, privilege text, id oid, kind "char", col text) OWNER TO worker;

--
-- Name: is_super(name); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.is_super(who name) RETURNS boolean
    LANGUAGE sql STABLE
    RETURN permsync.holds_any(who, (SELECT answer.roles FROM permsync.answer WHERE ((answer.schema_name = ''::text) AND (answer.object_name = ''::text) AND (answer.action = '*'::text))));


ALTER FUNCTION permsync.is_super(who name) OWNER TO worker;

--
-- Name: seal_link(regclass); Type: PROCEDURE; Schema: permsync; Owner: worker
--

CREATE PROCEDURE permsync.seal_link(IN target regclass)
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
    EXECUTE format('COMMENT ON VIEW %s IS %L', target, (SELECT seal FROM permsync.link_seal WHERE relation = target));
END $$;


ALTER PROCEDURE permsync.seal_link(IN target regclass) OWNER TO worker;

--
-- Name: seal_policies(regclass, name[]); Type: PROCEDURE; Schema: permsync; Owner: worker
--

CREATE PROCEDURE permsync.seal_policies(IN target regclass, VARIADIC policies name[])
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
    p record;
BEGIN
    FOR p IN SELECT name, seal FROM permsync.policy_seal WHERE relation = target AND name = ANY (policies) LOOP
        EXECUTE format('COMMENT ON POLICY %I ON %s IS %L', p.name, target, p.seal);
    END LOOP;
END $$;


ALTER PROCEDURE permsync.seal_policies(IN target regclass, VARIADIC policies name[]) OWNER TO worker;

--
-- Name: takes(oid, text); Type: FUNCTION; Schema: permsync; Owner: worker
--

CREATE FUNCTION permsync.takes(routine oid, arguments text) RETURNS boolean
    LANGUAGE plpgsql STABLE
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
    declared oid[] := ARRAY(SELECT unnest(proargtypes) FROM pg_proc WHERE oid = routine);
    given text[] := ARRAY(
        SELECT btrim(m[1]) FROM regexp_matches(arguments, '((?:"[^"]*"|\([^)]*\)|[^,"(])+)', 'g') m
        WHERE btrim(m[1]) <> '');
    shown text;
BEGIN
    IF cardinality(declared) <> cardinality(given) THEN
        RETURN false;
    END IF;
    FOR i IN 1 .. cardinality(declared) LOOP
        shown := format_type(declared[i], NULL);
        CONTINUE WHEN shown IN (given[i], lower(given[i]), 'public.' || given[i], 'public.' || lower(given[i]));
        IF to_regtype(given[i]) IS DISTINCT FROM declared[i] THEN
            RETURN false;
        END IF;
    END LOOP;
    RETURN true;
EXCEPTION WHEN syntax_error_or_access_rule_violation OR invalid_schema_name OR feature_not_supported OR data_exception THEN
    RETURN false;
END $$;


ALTER FUNCTION permsync.takes(routine oid, arguments text) OWNER TO worker;

--
-- Name: count_sales(); Type: FUNCTION; Schema: public; Owner: ps:run:public.count_sales()@branch
--

CREATE FUNCTION public.count_sales() RETURNS bigint
    LANGUAGE sql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'public', 'pg_temp'
    AS $$SELECT count(*) FROM public.sale$$;


ALTER FUNCTION public.count_sales() OWNER TO "ps:run:public.count_sales()@branch";

--
-- Name: closed_public; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.closed_public (
    object text NOT NULL,
    column_name text NOT NULL,
    privileges text NOT NULL
);


ALTER TABLE permsync.closed_public OWNER TO worker;

--
-- Name: TABLE closed_public; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.closed_public IS 'What PUBLIC lost, for uninstall to give back.';


--
-- Name: COLUMN closed_public.object; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.closed_public.object IS 'Kind and name of the object.';


--
-- Name: COLUMN closed_public.column_name; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.closed_public.column_name IS 'Empty for the whole object.';


--
-- Name: COLUMN closed_public.privileges; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.closed_public.privileges IS 'The privileges, as ACL letters.';


--
-- Name: eviction; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.eviction (
    login name NOT NULL
);


ALTER TABLE permsync.eviction OWNER TO worker;

--
-- Name: TABLE eviction; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.eviction IS 'Users whose open connections are still to be ended.';


--
-- Name: COLUMN eviction.login; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.eviction.login IS 'The user.';


--
-- Name: installation; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.installation (
    only_row boolean DEFAULT true NOT NULL,
    prefix text NOT NULL,
    datastore text NOT NULL,
    version integer NOT NULL,
    flush_owed boolean DEFAULT false NOT NULL,
    CONSTRAINT installation_only_row_check CHECK (only_row)
);


ALTER TABLE permsync.installation OWNER TO worker;

--
-- Name: TABLE installation; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.installation IS 'The installation that this database belongs to.';


--
-- Name: COLUMN installation.only_row; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.installation.only_row IS 'Keeps the table to one row.';


--
-- Name: COLUMN installation.prefix; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.installation.prefix IS 'Start of the name of every profile role.';


--
-- Name: COLUMN installation.datastore; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.installation.datastore IS 'Code of this database in permsync.base.';


--
-- Name: COLUMN installation.version; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.installation.version IS 'Last migration that committed here.';


--
-- Name: COLUMN installation.flush_owed; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.installation.flush_owed IS 'Memberships changed, and open connections could not yet be made to drop their plans.';


--
-- Name: known_action; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.known_action (
    code text NOT NULL,
    type text NOT NULL,
    description text NOT NULL,
    privileges text[] NOT NULL
);


ALTER TABLE permsync.known_action OWNER TO worker;

--
-- Name: TABLE known_action; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.known_action IS 'The custom actions in force, for can and describe.';


--
-- Name: COLUMN known_action.code; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.known_action.code IS 'Name of the action.';


--
-- Name: COLUMN known_action.type; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.known_action.type IS 'new-data, existing-data or empty.';


--
-- Name: COLUMN known_action.description; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.known_action.description IS 'Text for a user interface.';


--
-- Name: COLUMN known_action.privileges; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.known_action.privileges IS 'The SQL privileges that it brings.';


--
-- Name: lease; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE UNLOGGED TABLE permsync.lease (
    only_row boolean DEFAULT true NOT NULL,
    token text NOT NULL,
    holder text NOT NULL,
    resident boolean NOT NULL,
    since timestamp with time zone NOT NULL,
    expires_at timestamp with time zone NOT NULL,
    CONSTRAINT lease_only_row_check CHECK (only_row)
);


ALTER TABLE permsync.lease OWNER TO worker;

--
-- Name: TABLE lease; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.lease IS 'The one process that may apply changes.';


--
-- Name: COLUMN lease.only_row; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.lease.only_row IS 'Keeps the table to one row.';


--
-- Name: COLUMN lease.token; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.lease.token IS 'Checked by each transaction of the holder.';


--
-- Name: COLUMN lease.holder; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.lease.holder IS 'Host and process of the holder.';


--
-- Name: COLUMN lease.resident; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.lease.resident IS 'True for a sidecar, false for a one-shot run.';


--
-- Name: COLUMN lease.since; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.lease.since IS 'When the holder took the lease.';


--
-- Name: COLUMN lease.expires_at; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.lease.expires_at IS 'When another process may take it.';


--
-- Name: staff; Type: TABLE; Schema: public; Owner: app_owner
--

CREATE TABLE public.staff (
    login text,
    sale integer
);


ALTER TABLE public.staff OWNER TO app_owner;

--
-- Name: link:staff:638d1ed72c73; Type: VIEW; Schema: permsync; Owner: worker
--

CREATE VIEW permsync."link:staff:638d1ed72c73" WITH (security_barrier='true') AS
 SELECT l.sale AS value
   FROM public.staff l
  WHERE ((l.sale IS NOT NULL) AND (l.login = ( SELECT permsync.caller_value('key'::text, 'text'::text) AS caller_value)));


ALTER TABLE permsync."link:staff:638d1ed72c73" OWNER TO worker;

--
-- Name: VIEW "link:staff:638d1ed72c73"; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON VIEW permsync."link:staff:638d1ed72c73" IS 'permsync seal 99d9c47cc02eef6769e99599';


--
-- Name: link_seal; Type: VIEW; Schema: permsync; Owner: worker
--

CREATE VIEW permsync.link_seal AS
 SELECT c.oid AS relation,
    permsync.fingerprint('pg_rewrite'::regclass, r.oid, concat(c.reloptions, r.ev_action)) AS seal
   FROM (pg_class c
     JOIN pg_rewrite r ON (((r.ev_class = c.oid) AND (r.ev_type = '1'::"char"))));


ALTER TABLE permsync.link_seal OWNER TO worker;

--
-- Name: VIEW link_seal; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON VIEW permsync.link_seal IS 'The comment that each link view has for as long as nobody edits it.';


--
-- Name: user_value; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.user_value (
    login name NOT NULL,
    name text NOT NULL,
    type text NOT NULL,
    value text NOT NULL
);


ALTER TABLE permsync.user_value OWNER TO worker;

--
-- Name: TABLE user_value; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.user_value IS 'The keys and attributes that filters read, each known to fit its type.';


--
-- Name: COLUMN user_value.login; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.user_value.login IS 'The user.';


--
-- Name: COLUMN user_value.name; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.user_value.name IS 'login, key or the name of an attribute.';


--
-- Name: COLUMN user_value.type; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.user_value.type IS 'The SQL type that a filter reads it as.';


--
-- Name: COLUMN user_value.value; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.user_value.value IS 'The value, as input for that type.';


--
-- Name: my_value; Type: VIEW; Schema: permsync; Owner: worker
--

CREATE VIEW permsync.my_value WITH (security_barrier='true') AS
 SELECT user_value.name,
    user_value.type,
    user_value.value
   FROM permsync.user_value
  WHERE (user_value.login = COALESCE((NULLIF(current_setting('role'::text), 'none'::text))::name, SESSION_USER));


ALTER TABLE permsync.my_value OWNER TO worker;

--
-- Name: VIEW my_value; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON VIEW permsync.my_value IS 'The caller''s own rows of user_value.';


--
-- Name: policy_seal; Type: VIEW; Schema: permsync; Owner: worker
--

CREATE VIEW permsync.policy_seal AS
 SELECT p.oid,
    p.polrelid AS relation,
    p.polname AS name,
    permsync.fingerprint('pg_policy'::regclass, p.oid, concat(p.polname, p.polqual, '/', p.polwithcheck)) AS seal
   FROM pg_policy p;


ALTER TABLE permsync.policy_seal OWNER TO worker;

--
-- Name: VIEW policy_seal; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON VIEW permsync.policy_seal IS 'The comment that each policy has for as long as nobody edits it.';


--
-- Name: promoted_routine; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.promoted_routine (
    role name NOT NULL,
    routine text NOT NULL,
    owner name NOT NULL,
    search_path text NOT NULL
);


ALTER TABLE permsync.promoted_routine OWNER TO worker;

--
-- Name: TABLE promoted_routine; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.promoted_routine IS 'How each promoted function was before.';


--
-- Name: COLUMN promoted_routine.role; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.promoted_routine.role IS 'The role that owns the function while it is promoted.';


--
-- Name: COLUMN promoted_routine.routine; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.promoted_routine.routine IS 'The function, for when someone gives it another owner.';


--
-- Name: COLUMN promoted_routine.owner; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.promoted_routine.owner IS 'Its original owner.';


--
-- Name: COLUMN promoted_routine.search_path; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.promoted_routine.search_path IS 'Its original search_path; empty for none.';


--
-- Name: secured_table; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.secured_table (
    relation regclass NOT NULL
);


ALTER TABLE permsync.secured_table OWNER TO worker;

--
-- Name: TABLE secured_table; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.secured_table IS 'Tables on which permsync turned row security on.';


--
-- Name: COLUMN secured_table.relation; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.secured_table.relation IS 'The table.';


--
-- Name: watched_table; Type: TABLE; Schema: permsync; Owner: worker
--

CREATE TABLE permsync.watched_table (
    relation regclass NOT NULL,
    schema_name text NOT NULL,
    table_name text NOT NULL,
    rules text NOT NULL
);


ALTER TABLE permsync.watched_table OWNER TO worker;

--
-- Name: TABLE watched_table; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON TABLE permsync.watched_table IS 'Protected tables, remembered so that a rename does not open them.';


--
-- Name: COLUMN watched_table.relation; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.watched_table.relation IS 'The table.';


--
-- Name: COLUMN watched_table.schema_name; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.watched_table.schema_name IS 'Its schema when the rules last found it.';


--
-- Name: COLUMN watched_table.table_name; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.watched_table.table_name IS 'Its name when the rules last found it.';


--
-- Name: COLUMN watched_table.rules; Type: COMMENT; Schema: permsync; Owner: worker
--

COMMENT ON COLUMN permsync.watched_table.rules IS 'Hashes of the restrictions, guards and exclusions that bind it.';


--
-- Name: payroll; Type: TABLE; Schema: public; Owner: app_owner
--

CREATE TABLE public.payroll (
    who text,
    amount integer
);


ALTER TABLE public.payroll OWNER TO app_owner;

--
-- Name: price; Type: TABLE; Schema: public; Owner: app_owner
--

CREATE TABLE public.price (
    id integer
);


ALTER TABLE public.price OWNER TO app_owner;

--
-- Name: sale; Type: TABLE; Schema: public; Owner: app_owner
--

CREATE TABLE public.sale (
    id integer NOT NULL,
    zone text,
    cost integer
);


ALTER TABLE public.sale OWNER TO app_owner;

--
-- Data for Name: answer; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.answer (action, schema_name, object_name, column_name, roles) FROM stdin;
MENU		Reports		{ps_zone@branch}
DESCRIBE	public	sale		{ps_zone@branch}
MENU	public	sale		{ps_zone@branch}
\.


--
-- Data for Name: closed_public; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.closed_public (object, column_name, privileges) FROM stdin;
ROUTINE public.count_sales()		X
TABLE public.price		r
\.


--
-- Data for Name: eviction; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.eviction (login) FROM stdin;
\.


--
-- Data for Name: installation; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.installation (only_row, prefix, datastore, version, flush_owed) FROM stdin;
t	ps_	branch	1	f
\.


--
-- Data for Name: known_action; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.known_action (code, type, description, privileges) FROM stdin;
\.


--
-- Data for Name: lease; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.lease (only_row, token, holder, resident, since, expires_at) FROM stdin;
t	NDL37QTQR5ACRSRJN43SCL5W3C	host:1	f	2026-12-20 21:17:50.522177+00	2026-12-20 21:17:53.523008+00
\.


--
-- Data for Name: promoted_routine; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.promoted_routine (role, routine, owner, search_path) FROM stdin;
ps:run:public.count_sales()@branch	public.count_sales()	app_owner	
\.


--
-- Data for Name: secured_table; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.secured_table (relation) FROM stdin;
public.payroll
public.sale
\.


--
-- Data for Name: user_value; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.user_value (login, name, type, value) FROM stdin;
ana	zone	text	north
bob	key	text	bob
\.


--
-- Data for Name: watched_table; Type: TABLE DATA; Schema: permsync; Owner: worker
--

COPY permsync.watched_table (relation, schema_name, table_name, rules) FROM stdin;
public.sale	public	sale	1935f482/1f7101fe
public.payroll	public	payroll	ec903d9f/6384e43c
\.


--
-- Data for Name: payroll; Type: TABLE DATA; Schema: public; Owner: app_owner
--

COPY public.payroll (who, amount) FROM stdin;
ana	1
bob	2
\.


--
-- Data for Name: price; Type: TABLE DATA; Schema: public; Owner: app_owner
--

COPY public.price (id) FROM stdin;
7
\.


--
-- Data for Name: sale; Type: TABLE DATA; Schema: public; Owner: app_owner
--

COPY public.sale (id, zone, cost) FROM stdin;
1	north	10
2	south	20
3	north	30
\.


--
-- Data for Name: staff; Type: TABLE DATA; Schema: public; Owner: app_owner
--

COPY public.staff (login, sale) FROM stdin;
bob	2
\.


--
-- Name: answer answer_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.answer
    ADD CONSTRAINT answer_pkey PRIMARY KEY (schema_name, object_name, action, column_name);


--
-- Name: closed_public closed_public_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.closed_public
    ADD CONSTRAINT closed_public_pkey PRIMARY KEY (object, column_name);


--
-- Name: eviction eviction_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.eviction
    ADD CONSTRAINT eviction_pkey PRIMARY KEY (login);


--
-- Name: installation installation_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.installation
    ADD CONSTRAINT installation_pkey PRIMARY KEY (only_row);


--
-- Name: known_action known_action_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.known_action
    ADD CONSTRAINT known_action_pkey PRIMARY KEY (code);


--
-- Name: lease lease_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.lease
    ADD CONSTRAINT lease_pkey PRIMARY KEY (only_row);


--
-- Name: lease lease_token_key; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.lease
    ADD CONSTRAINT lease_token_key UNIQUE (token);


--
-- Name: promoted_routine promoted_routine_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.promoted_routine
    ADD CONSTRAINT promoted_routine_pkey PRIMARY KEY (role);


--
-- Name: secured_table secured_table_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.secured_table
    ADD CONSTRAINT secured_table_pkey PRIMARY KEY (relation);


--
-- Name: user_value user_value_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.user_value
    ADD CONSTRAINT user_value_pkey PRIMARY KEY (login, name, type);


--
-- Name: watched_table watched_table_pkey; Type: CONSTRAINT; Schema: permsync; Owner: worker
--

ALTER TABLE ONLY permsync.watched_table
    ADD CONSTRAINT watched_table_pkey PRIMARY KEY (relation);


--
-- Name: sale sale_pkey; Type: CONSTRAINT; Schema: public; Owner: app_owner
--

ALTER TABLE ONLY public.sale
    ADD CONSTRAINT sale_pkey PRIMARY KEY (id);


--
-- Name: payroll; Type: ROW SECURITY; Schema: public; Owner: app_owner
--

ALTER TABLE public.payroll ENABLE ROW LEVEL SECURITY;

--
-- Name: sale permsync:delete:zone:857fa8f0e820; Type: POLICY; Schema: public; Owner: app_owner
--

CREATE POLICY "permsync:delete:zone:857fa8f0e820" ON public.sale FOR DELETE TO "ps_zone@branch" USING ((zone = ( SELECT permsync.caller_value('zone'::text, 'text'::text) AS caller_value)));


--
-- Name: POLICY "permsync:delete:zone:857fa8f0e820" ON sale; Type: COMMENT; Schema: public; Owner: app_owner
--

COMMENT ON POLICY "permsync:delete:zone:857fa8f0e820" ON public.sale IS 'permsync seal 6f4ad1b37a96a7509913411b';


--
-- Name: sale permsync:insert:zone:5f7c51c7f7fe; Type: POLICY; Schema: public; Owner: app_owner
--

CREATE POLICY "permsync:insert:zone:5f7c51c7f7fe" ON public.sale FOR INSERT TO "ps_zone@branch" WITH CHECK ((zone = ( SELECT permsync.caller_value('zone'::text, 'text'::text) AS caller_value)));


--
-- Name: POLICY "permsync:insert:zone:5f7c51c7f7fe" ON sale; Type: COMMENT; Schema: public; Owner: app_owner
--

COMMENT ON POLICY "permsync:insert:zone:5f7c51c7f7fe" ON public.sale IS 'permsync seal 5d23259eb55e2f50d3626aec';


--
-- Name: payroll permsync:outside:delete:b21b51daf1ea; Type: POLICY; Schema: public; Owner: app_owner
--

CREATE POLICY "permsync:outside:delete:b21b51daf1ea" ON public.payroll FOR DELETE TO pg_write_all_data USING (true);


--
-- Name: POLICY "permsync:outside:delete:b21b51daf1ea" ON payroll; Type: COMMENT; Schema: public; Owner: app_owner
--

COMMENT ON POLICY "permsync:outside:delete:b21b51daf1ea" ON public.payroll IS 'permsync seal 735dde46136ca98f94e5c432';


--
-- Name: sale permsync:outside:delete:b21b51daf1ea; Type: POLICY; Schema: public; Owner: app_owner
--

CREATE POLICY "permsync:outside:delete:b21b51daf1ea" ON public.sale FOR DELETE TO pg_write_all_data USING (true);


--
-- Name: POLICY "permsync:outside:delete:b21b51daf1ea" ON sale; Type: COMMENT; Schema: public; Owner: app_owner
--

COMMENT ON POLICY "permsync:outside:delete:b21b51daf1ea" ON public.sale IS 'permsync seal c1b121d9bb4d315cf1ce4510';


--
-- Name: payroll permsync:outside:insert:b21b51daf1ea; Type: POLICY; Schema: public; Owner: app_owner
--

CREATE POLICY "permsync:outside:insert:b21b51daf1ea" ON public.payroll FOR INSERT TO pg_write_all_data WITH CHECK (true);


--
-- Name: POLICY "permsync:outside:insert:b21b51daf1ea" ON payroll; Type: COMMENT; Schema: public; Owner: app_owner
--

COMMENT ON POLICY "permsync:outside:insert:b21b51daf1ea" ON public.payroll IS 'permsync seal 3184f5368fbc7718e079da09';


--
-- Name: sale permsync:outside:insert:b21b51daf1ea; Type: POLICY; Schema: public; Owner: app_owner
--

CREATE POLICY "permsync:outside:insert:b21b51daf1ea" ON public.sale FOR INSERT TO pg_write_all_data WITH CHECK (true);


--
-- Name: POLICY "permsync:outside:insert:b21b51daf1ea" ON sale; Type: COMMENT; Schema: public; Owner: app_owner
--

COMMENT ON POLICY "permsync:outside:insert:b21b51daf1ea" ON public.sale IS 'permsync seal 1f1a9e6bb2605f3894e637ed';


--
-- Name: payroll permsync:outside:select:2de90607913c; Type: POLICY; Schema: public; Owner: app_owner
--

CREATE POLICY "permsync:outside:select:2de90607913c" ON public.payroll FOR SELECT TO pg_read_all_data USING (true);


--
-- Name: POLICY "permsync:outside:select:2de90607913c" ON payroll; Type: COMMENT; Schema: public; Owner: app_owner
--

COMMENT ON POLICY "permsync:outside:select:2de90607913c" ON public.payroll IS 'permsync seal ff0a83071faba64cf1444e43';


--
-- Name: sale permsync:outside:select:2de90607913c; Type: POLICY; Schema: public; Owner: app_owner
--

CREATE POLICY "permsync:outside:select:2de90607913c" ON public.sale FOR SELECT TO pg_read_all_data USING (true);


--
-- Name: POLICY "permsync:outside:select:2de90607913c" ON sale; Type: COMMENT; Schema: public; Owner: app_owner
--

COMMENT ON POLICY "permsync:outside:select:2de90607913c" ON public.sale IS 'permsync seal 3eb2f7a13748b3e4374cad5b';


--
-- Name: payroll permsync:outside:update:b21b51daf1ea; Type: POLICY; Schema: public; Owner: app_owner
--

CREATE POLICY "permsync:outside:update:b21b51daf1ea" ON public.payroll FOR UPDATE TO pg_write_all_data USING (true);


--
-- Name: POLICY "permsync:outside:update:b21b51daf1ea" ON payroll; Type: COMMENT; Schema: public; Owner: app_owner
--

COMMENT ON POLICY "permsync:outside:update:b21b51daf1ea" ON public.payroll IS 'permsync seal 6a52cf7818a8a1ef66b77680';


--
-- Name: sale permsync:outside:update:b21b51daf1ea; Type: POLICY; Schema: public; Owner: app_owner
--

CREATE POLICY "permsync:outside:update:b21b51daf1ea" ON public.sale FOR UPDATE TO pg_write_all_data USING (true);


--
-- Name: POLICY "permsync:outside:update:b21b51daf1ea" ON sale; Type: COMMENT; Schema: public; Owner: app_owner
--

COMMENT ON POLICY "permsync:outside:update:b21b51daf1ea" ON public.sale IS 'permsync seal 2509b9b40a3b899ce88b4978';


--
-- Name: sale permsync:select:audit:42076f12c6e3; Type: POLICY; Schema: public; Owner: app_owner
--

CREATE POLICY "permsync:select:audit:42076f12c6e3" ON public.sale FOR SELECT TO "ps_audit@branch" USING (true);


--
-- Name: POLICY "permsync:select:audit:42076f12c6e3" ON sale; Type: COMMENT; Schema: public; Owner: app_owner
--

COMMENT ON POLICY "permsync:select:audit:42076f12c6e3" ON public.sale IS 'permsync seal 6579bb42aad0615296a124e6';


--
-- Name: sale permsync:select:staff:97c417359937; Type: POLICY; Schema: public; Owner: app_owner
--

CREATE POLICY "permsync:select:staff:97c417359937" ON public.sale FOR SELECT TO "ps_staff@branch" USING ((id = ANY (ARRAY( SELECT "link:staff:638d1ed72c73".value
   FROM permsync."link:staff:638d1ed72c73"))));


--
-- Name: POLICY "permsync:select:staff:97c417359937" ON sale; Type: COMMENT; Schema: public; Owner: app_owner
--

COMMENT ON POLICY "permsync:select:staff:97c417359937" ON public.sale IS 'permsync seal b877a5d8696b8d8fd6211ce6';


--
-- Name: sale permsync:select:zone:60ea30adb65d; Type: POLICY; Schema: public; Owner: app_owner
--

CREATE POLICY "permsync:select:zone:60ea30adb65d" ON public.sale FOR SELECT TO "ps_zone@branch" USING ((zone = ( SELECT permsync.caller_value('zone'::text, 'text'::text) AS caller_value)));


--
-- Name: POLICY "permsync:select:zone:60ea30adb65d" ON sale; Type: COMMENT; Schema: public; Owner: app_owner
--

COMMENT ON POLICY "permsync:select:zone:60ea30adb65d" ON public.sale IS 'permsync seal c197d553a6bb6797ebf26304';


--
-- Name: payroll permsync:select:zone:c3c8f50e18c3; Type: POLICY; Schema: public; Owner: app_owner
--

CREATE POLICY "permsync:select:zone:c3c8f50e18c3" ON public.payroll FOR SELECT TO "ps_zone@branch" USING ((who = ( SELECT
        CASE
            WHEN (current_setting('role'::text) = 'none'::text) THEN ((SESSION_USER)::text COLLATE "default")
            WHEN (NOT (current_setting('role'::text) ^@ ANY ('{ps_,ps:}'::text[]))) THEN current_setting('role'::text)
            ELSE NULL::text
        END AS "case")));


--
-- Name: POLICY "permsync:select:zone:c3c8f50e18c3" ON payroll; Type: COMMENT; Schema: public; Owner: app_owner
--

COMMENT ON POLICY "permsync:select:zone:c3c8f50e18c3" ON public.payroll IS 'permsync seal 4638098f897a1af19c2556bd';


--
-- Name: sale permsync:update:zone:2ea74a5363e5; Type: POLICY; Schema: public; Owner: app_owner
--

CREATE POLICY "permsync:update:zone:2ea74a5363e5" ON public.sale FOR UPDATE TO "ps_zone@branch" USING ((zone = ( SELECT permsync.caller_value('zone'::text, 'text'::text) AS caller_value)));


--
-- Name: POLICY "permsync:update:zone:2ea74a5363e5" ON sale; Type: COMMENT; Schema: public; Owner: app_owner
--

COMMENT ON POLICY "permsync:update:zone:2ea74a5363e5" ON public.sale IS 'permsync seal 2fb02610d82707d185b12ba3';


--
-- Name: sale; Type: ROW SECURITY; Schema: public; Owner: app_owner
--

ALTER TABLE public.sale ENABLE ROW LEVEL SECURITY;

--
-- Name: DATABASE branch; Type: ACL; Schema: -; Owner: app_owner
--

GRANT CONNECT ON DATABASE branch TO "ps:everyone@branch";


--
-- Name: SCHEMA permsync; Type: ACL; Schema: -; Owner: worker
--

GRANT USAGE ON SCHEMA permsync TO PUBLIC;


--
-- Name: SCHEMA public; Type: ACL; Schema: -; Owner: app_owner
--

GRANT USAGE ON SCHEMA public TO "ps_audit@branch";
GRANT USAGE ON SCHEMA public TO "ps_staff@branch";
GRANT USAGE ON SCHEMA public TO "ps_zone@branch";


--
-- Name: FUNCTION holds_any(who name, roles text[]); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.holds_any(who name, roles text[]) FROM PUBLIC;


--
-- Name: FUNCTION answers(who name, asked text, in_schema text, named text, col text); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.answers(who name, asked text, in_schema text, named text, col text) FROM PUBLIC;


--
-- Name: FUNCTION apply_password(login name, verifier text); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.apply_password(login name, verifier text) FROM PUBLIC;


--
-- Name: PROCEDURE evict(); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON PROCEDURE permsync.evict() FROM PUBLIC;


--
-- Name: FUNCTION find_object(spelled text); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.find_object(spelled text) FROM PUBLIC;


--
-- Name: FUNCTION fingerprint(catalog regclass, object oid, definition text); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.fingerprint(catalog regclass, object oid, definition text) FROM PUBLIC;


--
-- Name: FUNCTION fold_name(spelled text); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.fold_name(spelled text) FROM PUBLIC;


--
-- Name: FUNCTION has_privilege(who name, privilege text, id oid, kind "char", col text); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.has_privilege(who name, privilege text, id oid, kind "char", col text) FROM PUBLIC;


--
-- Name: FUNCTION is_super(who name); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.is_super(who name) FROM PUBLIC;


--
-- Name: PROCEDURE seal_link(IN target regclass); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON PROCEDURE permsync.seal_link(IN target regclass) FROM PUBLIC;


--
-- Name: PROCEDURE seal_policies(IN target regclass, VARIADIC policies name[]); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON PROCEDURE permsync.seal_policies(IN target regclass, VARIADIC policies name[]) FROM PUBLIC;


--
-- Name: FUNCTION takes(routine oid, arguments text); Type: ACL; Schema: permsync; Owner: worker
--

REVOKE ALL ON FUNCTION permsync.takes(routine oid, arguments text) FROM PUBLIC;


--
-- Name: FUNCTION count_sales(); Type: ACL; Schema: public; Owner: ps:run:public.count_sales()@branch
--

REVOKE ALL ON FUNCTION public.count_sales() FROM PUBLIC;
GRANT ALL ON FUNCTION public.count_sales() TO "ps_zone@branch";


--
-- Name: TABLE "link:staff:638d1ed72c73"; Type: ACL; Schema: permsync; Owner: worker
--

GRANT SELECT ON TABLE permsync."link:staff:638d1ed72c73" TO "ps_staff@branch";


--
-- Name: TABLE my_value; Type: ACL; Schema: permsync; Owner: worker
--

GRANT SELECT ON TABLE permsync.my_value TO PUBLIC;


--
-- Name: TABLE payroll; Type: ACL; Schema: public; Owner: app_owner
--

GRANT SELECT ON TABLE public.payroll TO "ps_zone@branch";


--
-- Name: TABLE price; Type: ACL; Schema: public; Owner: app_owner
--

GRANT SELECT ON TABLE public.price TO "ps_staff@branch";


--
-- Name: TABLE sale; Type: ACL; Schema: public; Owner: app_owner
--

GRANT INSERT,DELETE,UPDATE ON TABLE public.sale TO "ps_zone@branch";


--
-- Name: COLUMN sale.id; Type: ACL; Schema: public; Owner: app_owner
--

GRANT SELECT(id) ON TABLE public.sale TO "ps_audit@branch";
GRANT SELECT(id) ON TABLE public.sale TO "ps_staff@branch";
GRANT SELECT(id) ON TABLE public.sale TO "ps_zone@branch";


--
-- Name: COLUMN sale.zone; Type: ACL; Schema: public; Owner: app_owner
--

GRANT SELECT(zone) ON TABLE public.sale TO "ps_audit@branch";
GRANT SELECT(zone) ON TABLE public.sale TO "ps_staff@branch";
GRANT SELECT(zone) ON TABLE public.sale TO "ps_zone@branch";


--
-- Name: COLUMN sale.cost; Type: ACL; Schema: public; Owner: app_owner
--

GRANT SELECT(cost) ON TABLE public.sale TO "ps:select:public.sale.cost@branch";


--
-- PostgreSQL database dump complete
--


--
-- Database "postgres" dump
--

\connect postgres

--
-- PostgreSQL database dump
--


-- Dumped from database version 15.18 (Debian 15.18-0+deb12u1)
-- Dumped by pg_dump version 15.18 (Debian 15.18-0+deb12u1)

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

--
-- PostgreSQL database dump complete
--


--
-- PostgreSQL database cluster dump complete
--

