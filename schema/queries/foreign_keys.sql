SELECT conrelid, conname, conkey, confrelid, confkey, confdeltype, confupdtype
FROM pg_constraint
WHERE contype = 'f'
ORDER BY conrelid, conname
