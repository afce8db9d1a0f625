SELECT fperfil, fincluido
FROM permsync.usuarioperfil_incluye
ORDER BY fperfil COLLATE "C", fincluido COLLATE "C"
