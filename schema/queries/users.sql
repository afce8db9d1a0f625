SELECT fcodigo, coalesce(fnombre, ''), coalesce(fclave, ''), fatributos, fhabilitado, fexterno, coalesce(fbase, '')
FROM permsync.usuario
WHERE true /* only */
