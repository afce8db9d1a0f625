SELECT fobjeto, faccion, ffiltro, coalesce(fbase, '')
FROM permsync.objeto_restricciones
ORDER BY fid
