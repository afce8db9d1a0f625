package localpg

import "syscall"

// setDeathSignal has the kernel end the server with its parent, even if the janitor is killed too.
func setDeathSignal(attr *syscall.SysProcAttr) { attr.Pdeathsig = syscall.SIGQUIT }
