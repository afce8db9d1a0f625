-- The action MEMBER. It stays a valid code in accion, where a row of that name hides the built-in action.

CREATE OR REPLACE TRIGGER check_action_name BEFORE INSERT OR UPDATE OF faccion ON permsync.usuarioperfil_objetos
    FOR EACH ROW EXECUTE FUNCTION permsync.check_action_name(
        'SELECT', 'INSERT', 'UPDATE', 'DELETE', 'EXECUTE', 'MENU', 'DESCRIBE', 'ALL', 'TRUNCATE', 'REFERENCES', 'USAGE', 'PROMOTE', 'MEMBER');
