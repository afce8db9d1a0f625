//go:build unix

package localpg

import (
	"fmt"
	"io"
	"os/exec"
	"strconv"
	"syscall"
)

// janitorScript waits for a line. End of input instead means that the parent died without cleaning up.
const janitorScript = `read -r line || { kill -QUIT "$1"; sleep 1; rm -rf "$2"; }`

// startTethered starts the server with a janitor beside it; release dismisses the janitor.
func startTethered(cmd *exec.Cmd, dir string) (release func(), err error) {
	// A group of its own keeps Ctrl-C from ending the server before its owner has finished with it.
	cmd.SysProcAttr.Setpgid = true
	setDeathSignal(cmd.SysProcAttr)
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	janitor := exec.Command("/bin/sh", "-c", janitorScript, "janitor", strconv.Itoa(cmd.Process.Pid), dir)
	janitor.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	leash, err := janitor.StdinPipe()
	if err == nil {
		err = janitor.Start()
	}
	if err != nil {
		requestShutdown(cmd, immediate)
		_ = cmd.Wait()
		return nil, fmt.Errorf("starting the server's janitor: %w", err)
	}
	return func() {
		_, _ = io.WriteString(leash, "done\n")
		_ = janitor.Wait()
	}, nil
}

func requestShutdown(cmd *exec.Cmd, mode shutdownMode) {
	signal := syscall.SIGINT
	if mode == immediate {
		signal = syscall.SIGQUIT
	}
	_ = cmd.Process.Signal(signal) // fails only if it has already exited
}
