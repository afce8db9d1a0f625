package localpg

import (
	"os/exec"
	"runtime"
	"time"
)

type shutdownMode int

const (
	fast shutdownMode = iota
	immediate
)

// process is a running postmaster.
type process struct {
	cmd    *exec.Cmd
	exited chan struct{}
}

// startProcess starts cmd so that it dies with this process. Where possible dir is then deleted too.
func startProcess(cmd *exec.Cmd, dir string) (*process, error) {
	p := &process{cmd: cmd, exited: make(chan struct{})}
	started := make(chan error)
	go func() {
		// Linux sends the parent-death signal when the starting thread ends, so keep that thread.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		defer close(p.exited)
		release, err := startTethered(cmd, dir)
		started <- err
		if err == nil {
			_ = cmd.Wait() // the log tells why it ended
			release()
		}
	}()
	if err := <-started; err != nil {
		return nil, err
	}
	return p, nil
}

// stop waits for the exit, and sends a harsher signal if the server does not stop in time.
func (p *process) stop(mode shutdownMode) {
	for ; mode <= immediate; mode++ {
		requestShutdown(p.cmd, mode)
		select {
		case <-p.exited:
			return
		case <-time.After(30 * time.Second):
		}
	}
	_ = p.cmd.Process.Kill() // fails only if it has just exited
	<-p.exited
}
