//go:build unix

package localpg

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"
)

// checkPrivate refuses a folder that another user could have filled or could swap for their own.
func checkPrivate(dir string) error {
	isParent := false
	return checkLineage(dir, func(path string, info fs.FileInfo) error {
		owner := int(info.Sys().(*syscall.Stat_t).Uid)
		if owner != os.Geteuid() && owner != 0 {
			return fmt.Errorf("%s belongs to another user", path)
		}
		// In a sticky parent such as /tmp, others can add entries but not replace ours.
		sticky := isParent && info.Mode()&fs.ModeSticky != 0
		if info.Mode()&0o022 != 0 && !sticky {
			return fmt.Errorf("other users can write to %s", path)
		}
		isParent = true
		return nil
	})
}

// tryLock takes an exclusive lock that ends when the file is closed or the process dies.
func tryLock(file *os.File) (bool, error) {
	err := syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
	if errors.Is(err, syscall.EWOULDBLOCK) {
		return false, nil
	}
	return err == nil, err
}

// ramDisk names a folder in memory, or is empty. Containers often have one too small for a cluster.
func ramDisk() string {
	const dir, room = "/dev/shm", 1 << 30
	var stat syscall.Statfs_t
	if syscall.Statfs(dir, &stat) != nil || float64(stat.Bavail)*float64(stat.Bsize) < room {
		return ""
	}
	return dir
}
