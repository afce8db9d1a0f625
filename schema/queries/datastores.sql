SELECT fcodigo, coalesce(fdatabase, '')
FROM permsync.base
ORDER BY fcodigo <> 'main', fcodigo COLLATE "C"
