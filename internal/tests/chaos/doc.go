// Package chaos tests the permsync binary under faults: processes that are killed or stopped, backends
// that are ended, a server that restarts and a link that goes silent. Other tests borrow its [Relay].
//
// TestChaos injects a few faults by default. For a long run:
//
//	go test ./internal/tests/chaos -run TestChaos -v -timeout 1h -faults 1000 -seed 7
package chaos
