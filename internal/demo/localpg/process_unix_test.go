//go:build unix

package localpg

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"strconv"
	"testing"
	"time"
)

const ownerVariable = "PERMSYNC_TEST_OWN_A_SERVER"

// TestMain lets the test binary play a program that starts a server and never stops it.
func TestMain(m *testing.M) {
	if os.Getenv(ownerVariable) == "" {
		os.Exit(m.Run())
	}
	s, err := Start(context.Background(), Options{Template: &Template{}, InMemory: true})
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	fmt.Println(s.Addr(), strconv.Quote(s.dir))
	_, _ = io.Copy(io.Discard, os.Stdin)
}

func TestServerDiesWithAKilledParent(t *testing.T) {
	owner := exec.CommandContext(t.Context(), os.Args[0])
	owner.Env, owner.Stderr = append(os.Environ(), ownerVariable+"=1"), os.Stderr
	_, err := owner.StdinPipe()
	must(t, err)
	stdout, err := owner.StdoutPipe()
	must(t, err)
	must(t, owner.Start())
	var addr, dir string
	_, err = fmt.Fscanf(bufio.NewReader(stdout), "%s %q\n", &addr, &dir)
	must(t, err)

	if !listening(addr) {
		t.Fatalf("nothing listens at %s", addr)
	}
	must(t, owner.Process.Kill())
	_ = owner.Wait()

	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	if err := poll(ctx, func() (bool, error) { return !exists(dir) && !listening(addr), nil }); err != nil {
		t.Errorf("the server at %s or its folder %s is still there", addr, dir)
	}
}

func listening(addr string) bool {
	conn, err := net.Dial("tcp", addr)
	if err == nil {
		conn.Close()
	}
	return err == nil
}
