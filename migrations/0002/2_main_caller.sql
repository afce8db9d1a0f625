-- In the main datastore, permsync.me reads the user's own row and needs no copy of it.

CREATE OR REPLACE VIEW permsync.my_user WITH (security_barrier) AS
SELECT fcodigo AS login, coalesce(nullif(fclave, ''), fcodigo) AS key, coalesce(fatributos, '{}') AS attributes
FROM permsync.usuario
WHERE fcodigo = permsync.caller()::text COLLATE "default" AND fhabilitado;
