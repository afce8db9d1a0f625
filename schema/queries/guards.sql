SELECT fobjeto, fcolumna, faccion, coalesce(fperfil, ''), coalesce(fbase, ''), fsuper
FROM permsync.objeto_columnas
ORDER BY fid
