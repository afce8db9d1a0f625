package connect

import (
	"context"
	"fmt"
	"net"
	"time"
)

// dial opens a socket as the keepalives parameters, tcp_user_timeout and requirepeer ask.
func (p parameters) dial(ctx context.Context, network, address string) (net.Conn, error) {
	conn, err := p.dialer().DialContext(ctx, network, address)
	if err != nil {
		return nil, err
	}
	switch conn := conn.(type) {
	case *net.TCPConn:
		if milliseconds := p.number("tcp_user_timeout"); milliseconds > 0 {
			err = setUserTimeout(conn, milliseconds)
		}
	case *net.UnixConn:
		err = requirePeer(conn, p["requirepeer"])
	}
	if err != nil {
		conn.Close()
		return nil, err
	}
	return conn, nil
}

func (p parameters) dialer() *net.Dialer {
	if p["keepalives"] != "" && p.number("keepalives") == 0 {
		return &net.Dialer{KeepAlive: -1}
	}
	return &net.Dialer{KeepAliveConfig: net.KeepAliveConfig{
		Enable:   true,
		Idle:     time.Duration(p.number("keepalives_idle")) * time.Second,
		Interval: time.Duration(p.number("keepalives_interval")) * time.Second,
		Count:    p.number("keepalives_count"),
	}}
}

func requirePeer(conn *net.UnixConn, wanted string) error {
	if wanted == "" {
		return nil
	}
	peer, err := peerName(conn)
	if err != nil {
		return fmt.Errorf("checking requirepeer: %w", err)
	}
	if peer != wanted {
		return fmt.Errorf("requirepeer is %q, but the server runs as %q", wanted, peer)
	}
	return nil
}
