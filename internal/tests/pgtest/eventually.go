package pgtest

import "time"

// Eventually waits until condition holds, and ends the test if it has not within a minute.
func Eventually(t T, what string, condition func() bool) {
	t.Helper()
	eventually(t, what, time.Minute, condition)
}

func eventually(t T, what string, limit time.Duration, condition func() bool) {
	t.Helper()
	deadline := time.Now().Add(limit)
	for pause := time.Millisecond; !condition(); pause = min(2*pause, 50*time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up after %s waiting for: %s", limit, what)
		}
		time.Sleep(pause)
	}
}
