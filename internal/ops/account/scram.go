// Package account changes what an operator sets by command: passwords and settings.
package account

import (
	"crypto/hmac"
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"

	"github.com/xdg-go/stringprep"
)

const iterations = 4096 // PostgreSQL's default

// Verifier turns a password into the SCRAM-SHA-256 form that PostgreSQL stores, so that the password
// itself never leaves this process.
func Verifier(password string) (string, error) {
	if password == "" {
		return "", errors.New("the password is empty")
	}
	// As in PostgreSQL, a password that SASLprep refuses is used as it is.
	if prepared, err := stringprep.SASLprep.Prepare(password); err == nil && prepared != "" {
		password = prepared
	}
	salt := make([]byte, 16)
	_, _ = rand.Read(salt) // it never fails
	salted, err := pbkdf2.Key(sha256.New, password, salt, iterations, sha256.Size)
	if err != nil {
		return "", fmt.Errorf("hashing the password: %w", err)
	}
	storedKey, encode := sha256.Sum256(sign(salted, "Client Key")), base64.StdEncoding.EncodeToString
	return fmt.Sprintf("SCRAM-SHA-256$%d:%s$%s:%s", iterations, encode(salt), encode(storedKey[:]), encode(sign(salted, "Server Key"))), nil
}

func sign(key []byte, message string) []byte {
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(message))
	return mac.Sum(nil)
}
