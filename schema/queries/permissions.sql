-- As text, so that the driver does not decode the filter: a very deep one would fail the whole read.
SELECT fperfil, fobjeto, faccion, fcolumnas, ffiltro::text, fexcluir, coalesce(fbase, ''), ffiltro_nuevo::text
FROM permsync.usuarioperfil_objetos
ORDER BY fid
