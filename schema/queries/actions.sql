SELECT fcodigo, coalesce(fdescripcion, ''), coalesce(ftipo, ''), array_remove(ARRAY(SELECT unnest(fprivilegios)), NULL)
FROM permsync.accion
ORDER BY fcodigo COLLATE "C"
