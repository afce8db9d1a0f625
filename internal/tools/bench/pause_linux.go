package main

import (
	"syscall"
	"time"
)

// pause sleeps in the kernel, because Go's timers round an idle process's wait up to a millisecond.
func pause(d time.Duration) {
	span := syscall.NsecToTimespec(d.Nanoseconds())
	_ = syscall.Nanosleep(&span, nil) // a signal only makes the pause shorter
}
