SELECT fperfil, fobjeto, faccion, fcolumnas, ffiltro, fexcluir, coalesce(fbase, '')
FROM permsync.usuarioperfil_objetos
ORDER BY fid
