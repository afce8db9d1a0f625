package localpg

import (
	"errors"
	"os/exec"

	"golang.org/x/sys/windows"
)

// account is who the server runs as: on Windows, always the current user.
type account struct{}

func serverAccount() (account, error) {
	if windows.GetCurrentProcessToken().IsElevated() {
		return account{}, errors.New("PostgreSQL cannot run with administrator rights: use a terminal that is not elevated")
	}
	return account{}, nil
}

func (account) runs(*exec.Cmd) {}

func (account) takes(string) error { return nil }

func (account) reaches(string) bool { return true }
