SELECT conrelid, conname, conkey, confrelid, confkey, confdeltype, confupdtype
FROM pg_constraint
WHERE contype = 'f' AND true /* only conrelid */
ORDER BY conrelid, conname
