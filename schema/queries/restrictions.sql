-- As text, so that the driver does not decode the filter: a very deep one would fail the whole read.
SELECT fobjeto, faccion, ffiltro::text, coalesce(fbase, ''), ffiltro_nuevo::text, fsuper
FROM permsync.objeto_restricciones
ORDER BY fid
