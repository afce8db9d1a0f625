//go:build !linux

package connect

import (
	"errors"
	"net"
)

// setUserTimeout does nothing, as in libpq: only Linux has the option.
func setUserTimeout(*net.TCPConn, int) error { return nil }

func peerName(*net.UnixConn) (string, error) {
	return "", errors.New("permsync supports it on Linux only")
}
