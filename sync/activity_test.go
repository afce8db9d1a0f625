package sync

import "testing"

func TestQuickActivity(t *testing.T) {
	var a activity
	for _, step := range []struct {
		what, snapshot string
		heartbeat      uint32
		busy           bool
	}{
		{"the first look", "100:100:", 99, true},
		{"nothing", "100:100:", 99, false},
		{"a heartbeat", "101:101:", 100, false},
		{"one transaction that is no heartbeat", "102:102:", 100, true},
		{"a heartbeat and another", "104:104:", 102, true},
		{"a heartbeat that overtakes another", "104:106:104", 105, true},
		{"a heartbeat while that one runs", "104:107:104", 106, false},
		{"that one ends", "107:107:", 106, true},
		{"a server with no heartbeat, at the end of an epoch", "4294967296:4294967296:", 0, true},
		{"one transaction there", "4294967297:4294967297:", 0, true},
	} {
		if busy := a.advance(step.snapshot, step.heartbeat); busy != step.busy {
			t.Errorf("%s: busy is %t", step.what, busy)
		}
	}
}
