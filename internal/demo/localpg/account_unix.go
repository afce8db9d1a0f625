//go:build unix

package localpg

import (
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
)

// account is who the server runs as. The zero value is the current user.
type account struct{ credential *syscall.Credential }

// serverAccount prefers nobody to postgres: any local user can log in to this server as its superuser,
// and the postgres account may own real data.
func serverAccount() (account, error) {
	if os.Geteuid() != 0 {
		return account{}, nil
	}
	for _, name := range []string{"nobody", "postgres"} {
		u, err := user.Lookup(name)
		if err != nil {
			continue
		}
		uid, uidErr := strconv.ParseInt(u.Uid, 10, 64) // signed: on macOS nobody is -2
		gid, gidErr := strconv.ParseInt(u.Gid, 10, 64)
		if uidErr == nil && gidErr == nil {
			return account{&syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}}, nil
		}
	}
	return account{}, errors.New("PostgreSQL cannot run as root and there is no account named nobody: run as an ordinary user")
}

func (a account) runs(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: a.credential}
}

// takes hands a folder and its contents to the account. Children go first, so that the account cannot
// swap a path that is still to be changed.
func (a account) takes(dir string) error {
	if a.credential == nil {
		return nil
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		give := a.takesFile
		if entry.IsDir() {
			give = a.takes
		}
		if err := give(filepath.Join(dir, entry.Name())); err != nil {
			return err
		}
	}
	return a.takesFile(dir)
}

func (a account) takesFile(path string) error {
	return os.Lchown(path, int(a.credential.Uid), int(a.credential.Gid))
}

// reaches reports whether the account can get into dir.
func (a account) reaches(dir string) bool {
	if a.credential == nil {
		return true
	}
	return checkLineage(dir, func(_ string, info fs.FileInfo) error {
		if info.Mode()&0o001 == 0 {
			return fs.ErrPermission
		}
		return nil
	}) == nil
}

// checkLineage calls check on the real location of dir and on every folder above it.
func checkLineage(dir string, check func(path string, info fs.FileInfo) error) error {
	path, err := filepath.EvalSymlinks(dir)
	if err != nil {
		return err
	}
	for ; ; path = filepath.Dir(path) {
		info, err := os.Lstat(path)
		if err == nil {
			err = check(path, info)
		}
		if err != nil || path == filepath.Dir(path) {
			return err
		}
	}
}
