package sqltext

import (
	"crypto/sha256"
	"encoding/hex"
	"strings"
)

// Cut shortens text to at most n bytes, at a character boundary.
func Cut(text string, n int) string {
	if len(text) <= n {
		return text
	}
	return strings.ToValidUTF8(text[:n], "")
}

// HashedName makes a name that fits PostgreSQL's limit, from the start of a label and a hash of what it stands for.
func HashedName(label, separator string, identity ...string) string {
	suffix := separator + Hash(identity...)[:12]
	label = strings.NewReplacer("\r", "_", "\n", "_").Replace(label) // PostgreSQL 19 refuses them in role names
	return Cut(label, MaxName-len(suffix)) + suffix
}

// Hash is the SHA-256 of some texts, in hexadecimal.
func Hash(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return hex.EncodeToString(sum[:])
}
