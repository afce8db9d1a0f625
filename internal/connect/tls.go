package connect

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

// certificateError is why the server's certificate was refused.
type certificateError struct{ cause error }

func (e *certificateError) Error() string {
	return "the server's certificate is refused: " + e.cause.Error()
}
func (e *certificateError) Unwrap() error { return e.cause }

// tlsVersion returns zero for a name that is no version.
func tlsVersion(name string) uint16 {
	i := slices.IndexFunc(tlsVersionNames, func(known string) bool { return strings.EqualFold(known, name) })
	if i < 0 {
		return 0
	}
	return tls.VersionTLS10 + uint16(i)
}

// secure adds libpq's TLS parameters to what pgx made of sslmode and the certificate files.
func (p parameters) secure(list hosts) error {
	least, most := tlsVersion(p["ssl_min_protocol_version"]), tlsVersion(p["ssl_max_protocol_version"])
	if least == 0 {
		least = tls.VersionTLS12
	}
	if most != 0 && most < least {
		return errors.New("the connection parameter ssl_max_protocol_version is below ssl_min_protocol_version, whose default is TLSv1.2")
	}
	for _, h := range list {
		if p["requiressl"] == "1" && !isSocket(h.name) {
			h.attempts = slices.DeleteFunc(h.attempts, func(a *pgconn.FallbackConfig) bool { return a.TLSConfig == nil })
		}
		if len(h.attempts) == 0 {
			return errors.New("the connection parameters requiressl=1 and sslmode=disable contradict each other")
		}
		for _, attempt := range h.attempts {
			if config := attempt.TLSConfig; config != nil {
				config.MinVersion, config.MaxVersion = least, most
				if err := p.verifyServer(config); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// verifyServer checks the server's certificate against the revocation lists. Like libpq, and unlike
// pgx, it also checks the chain under every sslmode once there is a root certificate.
func (p parameters) verifyServer(config *tls.Config) error {
	roots := config.RootCAs
	verifies := roots != nil || !config.InsecureSkipVerify
	lists, err := readRevocationLists(p["sslcrl"], p["sslcrldir"])
	if err != nil && verifies {
		return err
	}
	config.VerifyConnection = func(state tls.ConnectionState) error {
		err := lists.refuseListed(state.PeerCertificates)
		if err == nil && verifies {
			err = verifyChain(state.PeerCertificates, roots, lists)
		}
		if err != nil {
			return &certificateError{err}
		}
		return nil
	}
	return nil
}

func verifyChain(sent []*x509.Certificate, roots *x509.CertPool, lists revocationLists) error {
	options := x509.VerifyOptions{Roots: roots, Intermediates: x509.NewCertPool()}
	for _, certificate := range sent[1:] {
		options.Intermediates.AddCert(certificate)
	}
	chains, err := sent[0].Verify(options)
	for _, chain := range chains {
		if err = lists.check(chain); err == nil {
			break
		}
	}
	return err
}
