-- The members come packed, four bytes each: a row apiece would take twice as long to send and scan.
SELECT m.roleid, string_agg(oidsend(m.member), ''), m.grantor, m.admin_option, m.inherit_option, m.set_option
FROM pg_auth_members m
GROUP BY 1, 3, 4, 5, 6
