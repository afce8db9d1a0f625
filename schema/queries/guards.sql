SELECT fobjeto, fcolumna, faccion, coalesce(fperfil, ''), coalesce(fbase, '')
FROM permsync.objeto_columnas
ORDER BY fid
