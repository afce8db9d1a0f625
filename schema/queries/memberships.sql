SELECT m.roleid, m.member, m.grantor, m.admin_option, m.inherit_option, m.set_option
FROM pg_auth_members m
