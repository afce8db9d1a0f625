package connect

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"io"
	"net"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/permsync/permsync/internal/connect/scram"
)

// withSASLprep makes a login by SCRAM prepare the password as libpq does. pgx prepares it by other
// rules, so "Nº1" would be refused. The other methods need the password as it was typed, and pgx has
// no hook between them, so this watches for the server's request.
func withSASLprep(config *pgx.ConnConfig) *pgx.ConnConfig {
	config = config.Copy()
	typed, afterNetConnect, buildFrontend := config.Password, config.AfterNetConnect, config.BuildFrontend
	var attempt *pgconn.Config // pgx's own copy, from which it reads the password
	config.AfterNetConnect = func(ctx context.Context, c *pgconn.Config, conn net.Conn) (net.Conn, error) {
		attempt, c.Password = c, typed
		if afterNetConnect == nil {
			return conn, nil
		}
		return afterNetConnect(ctx, c, conn)
	}
	config.BuildFrontend = func(r io.Reader, w io.Writer) *pgproto3.Frontend {
		if c := attempt; !scram.IsASCII(c.Password) {
			r = &saslWatcher{Reader: r, onSASL: func() { c.Password = shield(scram.Prepare(c.Password)) }}
		}
		return buildFrontend(r, w)
	}
	return config
}

// shield returns a password that gives the same SCRAM keys and that pgx will not prepare again. pgx
// leaves alone one that has a NUL; HMAC pads a short key with NULs, and replaces a long one by its hash.
func shield(password string) string {
	switch {
	case len(password) < sha256.BlockSize:
		return password + "\x00"
	case len(password) > sha256.BlockSize:
		hash := sha256.Sum256([]byte(password))
		return string(hash[:]) + "\x00"
	}
	return password
}

// saslWatcher passes on what the server sends, and calls onSASL if its first request for
// authentication is for SASL, which is to say SCRAM.
type saslWatcher struct {
	io.Reader
	onSASL  func() // nil once the request has been seen
	pending []byte // from the start of the next message
}

func (w *saslWatcher) Read(p []byte) (int, error) {
	n, err := w.Reader.Read(p)
	if w.onSASL == nil {
		return n, err
	}
	// A message is a type byte, a length that counts itself, and a body. A request's body begins with its kind.
	const request, header, withKind = 'R', 5, 9
	w.pending = append(w.pending, p[:n]...)
	for len(w.pending) >= withKind {
		if w.pending[0] == request {
			if binary.BigEndian.Uint32(w.pending[header:]) == pgproto3.AuthTypeSASL {
				w.onSASL()
			}
			w.onSASL, w.pending = nil, nil
			break
		}
		size := 1 + uint64(binary.BigEndian.Uint32(w.pending[1:]))
		if uint64(len(w.pending)) < size {
			break
		}
		w.pending = w.pending[size:]
	}
	return n, err
}
