package localpg

import (
	"errors"
	"os"

	"golang.org/x/sys/windows"
)

// checkPrivate has nothing to check: the cache and temporary folders are inside the user's profile.
func checkPrivate(string) error { return nil }

// tryLock takes an exclusive lock that ends when the file is closed or the process dies.
func tryLock(file *os.File) (bool, error) {
	const flags = windows.LOCKFILE_EXCLUSIVE_LOCK | windows.LOCKFILE_FAIL_IMMEDIATELY
	err := windows.LockFileEx(windows.Handle(file.Fd()), flags, 0, 1, 0, new(windows.Overlapped))
	if errors.Is(err, windows.ERROR_LOCK_VIOLATION) {
		return false, nil
	}
	return err == nil, err
}

func ramDisk() string { return "" }
