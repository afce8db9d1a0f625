package chaos

import "github.com/permsync/permsync/internal/tests/pgtest"

// WatchLease records each time that the lease passes from one holder to another. The check that it
// returns wants that to have happened, and only to a lease that had expired, by the server's own clock.
func WatchLease(admin *pgtest.Session) (check func()) {
	admin.Exec(`CREATE TABLE public.takeover (expired boolean, life interval);
		CREATE FUNCTION public.note_takeover() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER AS $$
		BEGIN
			INSERT INTO public.takeover VALUES (OLD.expires_at <= clock_timestamp(), NEW.expires_at - clock_timestamp());
			RETURN NULL;
		END $$;
		CREATE TRIGGER note_takeover AFTER UPDATE ON permsync.lease FOR EACH ROW WHEN (OLD.token <> NEW.token) EXECUTE FUNCTION public.note_takeover()`)
	return func() {
		admin.Sees(`SELECT bool_and(expired), bool_and(life <= interval '3 seconds') FROM public.takeover`, "t|t")
	}
}
