package localpg

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// Standby starts a hot standby with the same options, and returns once it streams from s.
// The caller stops it.
func (s *Server) Standby(ctx context.Context) (*Server, error) {
	slot := "standby_" + strings.ToLower(rand.Text())
	standby, err := create(ctx, s.build, s.options, func(standby *Server) error {
		if err := s.backUp(ctx, standby.DataDir(), slot); err != nil {
			return fmt.Errorf("copying the primary: %w", err)
		}
		return standby.account.takes(standby.DataDir())
	})
	if err != nil {
		return nil, err
	}
	err = poll(ctx, func() (bool, error) {
		status, err := standby.queryOnce(ctx, superuser, "SELECT status FROM pg_stat_wal_receiver")
		return status == "streaming", err
	})
	if err != nil {
		return nil, errors.Join(fmt.Errorf("waiting for the standby to stream: %w", err), standby.Stop())
	}
	return standby, nil
}

// Promote turns a standby into a primary and returns once it accepts writes.
func (s *Server) Promote(ctx context.Context) error {
	promoted, err := s.queryOnce(ctx, superuser, "SELECT pg_promote()")
	if err != nil {
		return fmt.Errorf("promoting the standby: %w", err)
	}
	if promoted != "t" {
		return errors.New("promoting the standby: it is still in recovery after a minute")
	}
	return nil
}

// backUp does the work of pg_basebackup, which the npm builds lack. It copies no WAL: the slot keeps
// that for the standby to stream.
func (s *Server) backUp(ctx context.Context, dir, slot string) error {
	begin, end := "SELECT pg_backup_start('standby', true)", "SELECT labelfile FROM pg_backup_stop(false)"
	if s.Major < 15 {
		begin, end = "SELECT pg_start_backup('standby', true, false)", "SELECT labelfile FROM pg_stop_backup(false, false)"
	}
	conn, err := s.connect(ctx, superuser)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	if _, err := query(ctx, conn, "SELECT pg_create_physical_replication_slot('"+slot+"', true); "+begin); err != nil {
		return err
	}
	if err := copyCluster(s.DataDir(), dir, belongsInBackup); err != nil {
		return err
	}
	label, err := query(ctx, conn, end)
	if err != nil {
		return err
	}
	return s.pointAtPrimary(dir, label, slot)
}

func belongsInBackup(path string) bool {
	return !strings.HasPrefix(path, "postmaster.") && !strings.HasPrefix(path, "pg_wal/") &&
		!strings.HasSuffix(path, "pg_internal.init")
}

func (s *Server) pointAtPrimary(dir, label, slot string) error {
	auto := filepath.Join(dir, "postgresql.auto.conf")
	settings, err := os.ReadFile(auto)
	if err != nil {
		return err
	}
	settings = fmt.Appendf(settings, "primary_conninfo = '%s'\nprimary_slot_name = '%s'\n", s.URL(superuser, superuser), slot)
	slots := filepath.Join(dir, "pg_replslot")
	return errors.Join(
		os.RemoveAll(slots),
		os.Mkdir(slots, 0o700),
		os.WriteFile(auto, settings, 0o600),
		os.WriteFile(filepath.Join(dir, "backup_label"), []byte(label), 0o600),
		os.WriteFile(filepath.Join(dir, "standby.signal"), nil, 0o600),
	)
}
