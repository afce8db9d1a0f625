package localpg

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"sync"
)

// Host is the only address that a server listens on.
const Host = "127.0.0.1"

const superuser = "postgres"

// Options describes a server. The zero value is the installed PostgreSQL with its default settings.
type Options struct {
	// Major is the PostgreSQL version, 14 to 19. Zero takes whichever is at hand.
	Major int
	// Settings are added to postgresql.conf, so ALTER SYSTEM can still override them.
	Settings map[string]string
	// PasswordAuth demands SCRAM from every role but postgres, worker and app_owner.
	PasswordAuth bool
	// InMemory keeps the data on a RAM disk where there is one with room.
	InMemory bool
	// Template, when set, replaces initdb with a copy of a cached cluster.
	Template *Template
	// Progress, when set, gets a line before each download.
	Progress io.Writer
}

// Server is a cluster in a temporary folder. Its methods are safe for concurrent use.
type Server struct {
	Port    int
	Major   int
	LogFile string

	options Options
	build   build
	account account
	dir     string

	mu      sync.Mutex
	process *process // nil while the server is down
}

// Start creates a cluster and returns once it accepts connections. The context bounds only the start;
// the caller ends the server with [Server.Stop].
func Start(ctx context.Context, options Options) (*Server, error) {
	build, err := findBuild(ctx, options)
	if err != nil {
		return nil, err
	}
	fill := func(s *Server) error { return s.initialize(ctx) }
	if options.Template != nil {
		template, err := options.Template.folder(ctx, build)
		if err != nil {
			return nil, fmt.Errorf("preparing a PostgreSQL %d template: %w", build.major, err)
		}
		fill = func(s *Server) error { return s.fillFrom(template) }
	}
	return create(ctx, build, options, fill)
}

// create starts a server on the data folder that fill makes, and leaves nothing behind if it fails.
func create(ctx context.Context, build build, options Options, fill func(*Server) error) (*Server, error) {
	account, err := serverAccount()
	if err != nil {
		return nil, err
	}
	dir, err := makeScratch(account, options.InMemory)
	if err != nil {
		return nil, fmt.Errorf("making a folder for PostgreSQL: %w", err)
	}
	s := &Server{
		Major: build.major, LogFile: filepath.Join(dir, "postgres.log"),
		options: options, build: build, account: account, dir: dir,
	}
	if err = fill(s); err == nil {
		err = s.configure()
	}
	if err == nil {
		err = s.launchOnFreePort(ctx)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("starting PostgreSQL %d: %w", s.Major, err), s.Stop())
	}
	return s, nil
}

// Addr is the server's host:port.
func (s *Server) Addr() string { return net.JoinHostPort(Host, strconv.Itoa(s.Port)) }

// DataDir is the cluster's data folder, which relative settings such as log_directory start from.
func (s *Server) DataDir() string { return filepath.Join(s.dir, "data") }

// URL is a connection string without a password. It already has a query, so add parameters with "&".
func (s *Server) URL(user, database string) string {
	u := url.URL{
		Scheme: "postgres", User: url.User(user), Host: s.Addr(),
		Path: "/" + database, RawPath: "/" + url.PathEscape(database), RawQuery: "sslmode=disable",
	}
	return u.String()
}

// Stop ends the server and deletes its folder. It can be called more than once.
func (s *Server) Stop() error {
	s.Crash()
	if err := os.RemoveAll(s.dir); err != nil {
		return fmt.Errorf("deleting the PostgreSQL folder: %w", err)
	}
	return nil
}

// Crash ends the server without a checkpoint and keeps its data, so [Server.Restart] runs recovery.
func (s *Server) Crash() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.halt(immediate)
}

// Shutdown ends the server cleanly and keeps its data for [Server.Restart].
func (s *Server) Shutdown() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.halt(fast)
}

// Restart shuts the server down cleanly if it is up, and starts it again on the same port.
func (s *Server) Restart(ctx context.Context) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.halt(fast)
	if err := s.launch(ctx); err != nil {
		return fmt.Errorf("restarting PostgreSQL: %w", err)
	}
	return nil
}

func (s *Server) halt(mode shutdownMode) {
	if s.process != nil {
		s.process.stop(mode)
		s.process = nil
	}
}
