package connect

import (
	"errors"
	"fmt"
	"net"
	"os"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

// Explain shortens pgx's report of every attempt to connect. It leaves other errors alone.
func Explain(err error) error {
	failure, ok := errors.AsType[*pgconn.ConnectError](err)
	if !ok {
		return err
	}
	cause := failure.Unwrap()
	if certificate, ok := errors.AsType[*certificateError](err); ok {
		cause = certificate
	} else if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		cause = refusal
	} else if network, ok := errors.AsType[*net.OpError](err); ok && !network.Timeout() {
		cause = network.Err
	}
	c := failure.Config
	return &connectError{
		fmt.Sprintf("cannot connect to database %q at %s as %q: %s", c.Database, net.JoinHostPort(c.Host, strconv.Itoa(int(c.Port))),
			c.User, strings.Join(strings.Fields(cause.Error()), " ")),
		cause,
	}
}

type connectError struct {
	message string
	cause   error
}

func (e *connectError) Error() string { return e.message }
func (e *connectError) Unwrap() error { return e.cause }

// explainParsing never repeats the connection string: where it is malformed, nobody can tell which
// part is the password.
func explainParsing(err error) error {
	failure, ok := errors.AsType[*pgconn.ParseConfigError](err)
	if !ok {
		return err
	}
	if file, ok := errors.AsType[*os.PathError](err); ok {
		return fmt.Errorf("the connection settings name a file that cannot be read: %w", file)
	}
	failure.ConnString = ""
	cause := strings.TrimPrefix(failure.Error(), "cannot parse ``: ")
	if strings.HasPrefix(cause, "failed to parse as") || cause == "invalid port" {
		cause = "write postgres://user:password@host:port/database, with special characters percent-encoded, or key=value pairs as for libpq"
	}
	return errors.New("the connection string is not valid: " + cause)
}
