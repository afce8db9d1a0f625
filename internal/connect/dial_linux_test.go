package connect

import (
	"net"
	"os/user"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

func TestQuickRequirePeer(t *testing.T) {
	listener := must(net.Listen("unix", filepath.Join(t.TempDir(), "socket")))
	defer listener.Close()
	must(parameters{"requirepeer": must(user.Current()).Username}.dial(t.Context(), "unix", listener.Addr().String())).Close()
	if _, err := (parameters{"requirepeer": "another"}).dial(t.Context(), "unix", listener.Addr().String()); err == nil || !strings.Contains(err.Error(), "requirepeer") {
		t.Errorf("got %v, want a refusal", err)
	}
}

func TestQuickUserTimeout(t *testing.T) {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	conn := must(parameters{"tcp_user_timeout": "1234"}.dial(t.Context(), "tcp", listener.Addr().String()))
	defer conn.Close()
	var got int
	err := onSocket(conn.(*net.TCPConn), func(fd int) (err error) {
		got, err = unix.GetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT)
		return err
	})
	if err != nil || got != 1234 {
		t.Errorf("got %d, %v", got, err)
	}
}
