SELECT fusuario, fperfil, fbase,
       CASE WHEN fdesde IS NOT NULL THEN least(greatest(fdesde, '0001-01-01 00:00:01Z'), '9999-12-31 23:59:59Z') END,
       CASE WHEN fhasta IS NOT NULL THEN least(greatest(fhasta, '0001-01-01 00:00:01Z'), '9999-12-31 23:59:59Z') END
FROM permsync.usuario_perfiles
WHERE true /* only */
ORDER BY fid
