package sync

import (
	"strconv"
	"strings"
)

// activity tells from a server's snapshots whether any transaction has ended on it. While none has,
// its catalogs cannot have changed, and a watcher need not read them.
type activity struct {
	known   bool
	next    uint64 // one past the newest transaction that has ended
	running string // the older ones that have not
}

// advance takes a snapshot, as pg_current_snapshot spells it. It reports whether a transaction has
// ended since the last one, apart from the heartbeat with this xid. Zero stands for no heartbeat.
func (a *activity) advance(snapshot string, heartbeat uint32) (busy bool) {
	before := *a
	_, rest, _ := strings.Cut(snapshot, ":")
	next, running, _ := strings.Cut(rest, ":")
	var err error
	a.next, err = strconv.ParseUint(next, 10, 64)
	a.known, a.running = err == nil, running
	if !before.known || !a.known || a.running != before.running {
		return true
	}
	onlyHeartbeat := a.next == before.next+1 && heartbeat != 0 && uint32(before.next) == heartbeat
	return a.next != before.next && !onlyHeartbeat
}
