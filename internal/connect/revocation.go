package connect

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"
)

// revocationList is of the deprecated type because its successor cannot read version 1, which
// `openssl ca -gencrl` writes by default.
type revocationList = pkix.CertificateList

type revocationLists []*revocationList

// readRevocationLists reads sslcrl and sslcrldir, or else libpq's default file if that exists.
func readRevocationLists(file, folder string) (lists revocationLists, err error) {
	if file == "" && folder == "" {
		home, err := os.UserHomeDir()
		if err != nil {
			return nil, nil
		}
		lists, err = readRevocationFile(filepath.Join(home, ".postgresql", "root.crl"))
		if errors.Is(err, fs.ErrNotExist) {
			return nil, nil
		}
		return lists, err
	}
	if file != "" {
		if lists, err = readRevocationFile(file); err != nil {
			return nil, fmt.Errorf("the connection parameter sslcrl: %w", err)
		}
	}
	if folder == "" {
		return lists, nil
	}
	more, err := readRevocationFolder(folder)
	if err != nil {
		return lists, fmt.Errorf("the connection parameter sslcrldir: %w", err)
	}
	return append(lists, more...), nil
}

// readRevocationFolder reads the files that `openssl rehash` names, such as 5d3a1f08.r0.
func readRevocationFolder(folder string) (lists revocationLists, err error) {
	names, _ := fs.Glob(os.DirFS(folder), "*.r[0-9]*") // the pattern is valid
	if len(names) == 0 {
		return nil, fmt.Errorf("%s holds no revocation list that `openssl rehash` has named", folder)
	}
	for _, name := range names {
		more, err := readRevocationFile(filepath.Join(folder, name))
		if err != nil {
			return nil, err
		}
		lists = append(lists, more...)
	}
	return lists, nil
}

func readRevocationFile(path string) (lists revocationLists, err error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if block.Type != "X509 CRL" {
			continue
		}
		list, err := x509.ParseDERCRL(block.Bytes) //nolint:staticcheck // see revocationList
		if err != nil {
			return nil, fmt.Errorf("reading %s: %w", path, err)
		}
		lists = append(lists, list)
	}
	if len(lists) == 0 && len(text) > 0 {
		return nil, fmt.Errorf("%s holds no revocation list in PEM form", path)
	}
	return lists, nil
}

// refuseListed fails if a list of a certificate's issuer has its serial number.
func (lists revocationLists) refuseListed(certificates []*x509.Certificate) error {
	for _, certificate := range certificates {
		var issuer pkix.RDNSequence
		if _, err := asn1.Unmarshal(certificate.RawIssuer, &issuer); err != nil {
			return err
		}
		isThis := func(r pkix.RevokedCertificate) bool { return r.SerialNumber.Cmp(certificate.SerialNumber) == 0 }
		for _, list := range lists {
			if list.TBSCertList.Issuer.String() == issuer.String() && slices.ContainsFunc(list.TBSCertList.RevokedCertificates, isThis) {
				return fmt.Errorf("%s is revoked", certificate.Subject)
			}
		}
	}
	return nil
}

// check follows OpenSSL: once there is any list, every issuer in the chain must have a current one.
func (lists revocationLists) check(chain []*x509.Certificate) error {
	if len(lists) == 0 {
		return nil
	}
	now := time.Now()
	for _, issuer := range chain[1:] {
		covers := func(list *revocationList) bool {
			return isCurrent(list, now) && issuer.CheckCRLSignature(list) == nil //nolint:staticcheck // see revocationList
		}
		if !slices.ContainsFunc(lists, covers) {
			return fmt.Errorf("sslcrl and sslcrldir have no current revocation list from %s", issuer.Subject)
		}
	}
	return lists.refuseListed(chain)
}

func isCurrent(list *revocationList, now time.Time) bool {
	from, until := list.TBSCertList.ThisUpdate, list.TBSCertList.NextUpdate
	return !now.Before(from) && (until.IsZero() || now.Before(until))
}
