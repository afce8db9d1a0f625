-- Packed into one value: scanning a row apiece would be a fifth of a full pass. See unpackMembership.
SELECT string_agg(int8send(roleid::bigint << 32 | member::bigint)
                  || int8send(grantor::bigint << 32 | admin_option::int + 2 * inherit_option::int + 4 * set_option::int), '')
FROM pg_auth_members
WHERE true /* only */
