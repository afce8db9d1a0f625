//go:build unix && !linux

package localpg

import "syscall"

// setDeathSignal leaves the job to the janitor, as these systems have no such signal.
func setDeathSignal(*syscall.SysProcAttr) {}
