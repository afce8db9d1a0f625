package schema

// Protections is the comment on the view permsync.protections, in which the worker describes its
// rules to the event trigger.
type Protections struct {
	View    uint32 // the view's OID; zero if no event trigger reads the comment
	Comment string
}

const protectionsSQL = `
	SELECT c.oid, coalesce(obj_description(c.oid, 'pg_class'), '')
	FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
	WHERE n.nspname = 'permsync' AND c.relname = 'protections'
	  AND EXISTS (SELECT FROM pg_event_trigger WHERE evtname = 'permsync_close')`

func (p *Protections) queue(b *batch) {
	b.queue("what the event trigger knows", protectionsSQL, nil, []any{&p.View, &p.Comment}, func() {})
}
