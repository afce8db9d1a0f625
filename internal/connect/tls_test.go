package connect

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"math/big"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

type authority struct {
	certificate *x509.Certificate
	key         ed25519.PrivateKey
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// issue signs a new certificate; a nil issuer makes a root.
func issue(issuer *authority, name string, serial int64) *authority {
	_, key, _ := ed25519.GenerateKey(nil)
	template := &x509.Certificate{
		SerialNumber: big.NewInt(serial), Subject: pkix.Name{CommonName: name}, DNSNames: []string{name}, NotAfter: time.Now().Add(time.Hour),
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageCRLSign | x509.KeyUsageDigitalSignature,
	}
	if issuer == nil {
		issuer = &authority{template, key}
	}
	return &authority{must(x509.ParseCertificate(must(x509.CreateCertificate(rand.Reader, template, issuer.certificate, key.Public(), issuer.key)))), key}
}

func (a *authority) list(lasts time.Duration, revoked ...*authority) string {
	list := &x509.RevocationList{Number: big.NewInt(1), ThisUpdate: time.Now().Add(-time.Hour), NextUpdate: time.Now().Add(lasts)}
	for _, r := range revoked {
		list.RevokedCertificateEntries = append(list.RevokedCertificateEntries,
			x509.RevocationListEntry{SerialNumber: r.certificate.SerialNumber, RevocationTime: list.ThisUpdate})
	}
	return string(pem.EncodeToMemory(&pem.Block{Type: "X509 CRL", Bytes: must(x509.CreateRevocationList(rand.Reader, list, a.certificate, a.key))}))
}

func (a *authority) pem() string {
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: a.certificate.Raw}))
}

func TestQuickRevocationLists(t *testing.T) {
	root := issue(nil, "root", 1)
	middle := issue(root, "middle", 2)
	db := issue(middle, "db", 3)
	t.Setenv("HOME", t.TempDir())
	file := func(name, text string) string {
		path := filepath.Join(t.TempDir(), name)
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	roots, clean, revoked := " sslrootcert="+file("root.crt", root.pem()), root.list(time.Hour)+middle.list(time.Hour), root.list(time.Hour)+middle.list(time.Hour, db)
	for _, c := range []struct{ settings, want string }{
		{"sslmode=verify-full" + roots, ""},
		{"sslmode=verify-full sslcrl=" + file("crl", clean) + roots, ""},
		{"sslmode=verify-full sslcrl=" + file("crl", revoked) + roots, "CN=db is revoked"},
		{"sslmode=verify-ca sslcrldir=" + filepath.Dir(file("1234abcd.r0", revoked)) + roots, "CN=db is revoked"},
		{"sslmode=require sslcrl=" + file("crl", revoked), "CN=db is revoked"},
		{"sslmode=verify-ca sslcrl=" + file("crl", root.list(time.Hour, middle)+middle.list(time.Hour)) + roots, "CN=middle is revoked"},
		{"sslmode=verify-ca sslcrl=" + file("crl", root.list(time.Hour)) + roots, "no current revocation list from CN=middle"},
		{"sslmode=verify-ca sslcrl=" + file("crl", root.list(-time.Minute)+middle.list(time.Hour)) + roots, "no current revocation list from CN=root"},
		{"sslmode=prefer sslrootcert=" + file("other.crt", issue(nil, "other", 4).pem()), "unknown authority"},
	} {
		config := must(Source{String: "host=db " + c.settings}.read(t.Context()))
		err := handshake(config.ConnConfig.TLSConfig, tls.Certificate{Certificate: [][]byte{db.certificate.Raw, middle.certificate.Raw}, PrivateKey: db.key})
		if (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.settings, err, c.want)
		}
	}
}

func handshake(client *tls.Config, certificate tls.Certificate) error {
	listener := must(tls.Listen("tcp", "127.0.0.1:0", &tls.Config{Certificates: []tls.Certificate{certificate}}))
	defer listener.Close()
	go func() {
		if conn, err := listener.Accept(); err == nil {
			_, _ = conn.Read(make([]byte, 1)) // the client has the outcome
			conn.Close()
		}
	}()
	conn := tls.Client(must(net.Dial("tcp", listener.Addr().String())), client)
	defer conn.Close()
	return conn.Handshake()
}
