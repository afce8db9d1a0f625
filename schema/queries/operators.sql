SELECT oprname, oprcode::oid FROM pg_operator WHERE oid >= 16384 ORDER BY oid
