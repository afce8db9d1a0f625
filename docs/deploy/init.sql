-- For psql: the application's database and the worker's role, whose password is in WORKER_PASSWORD.
\set password `printenv WORKER_PASSWORD`
CREATE ROLE app_owner;
CREATE DATABASE app OWNER app_owner;
CREATE ROLE permsync LOGIN CREATEROLE PASSWORD :'password' IN ROLE app_owner, pg_signal_backend;
