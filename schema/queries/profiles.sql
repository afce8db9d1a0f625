SELECT fcodigo, fdescripcion, fpublico, factivo, coalesce(fidnum, ''), forden, fanonimo, fsuper, coalesce(ftipo, '')
FROM permsync.usuarioperfil
ORDER BY fcodigo COLLATE "C"
