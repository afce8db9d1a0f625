package connect

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

// host is one entry of libpq's list of hosts.
type host struct {
	name     string // what certificates and the password file know it by
	address  string // its hostaddr, if it has one
	port     uint16
	attempts []*pgconn.FallbackConfig // with TLS and without, in the order that sslmode gives
	password string
}

type hosts []*host

func isSocket(name string) bool {
	network, _ := pgconn.NetworkAddress(name, 0)
	return network == "unix"
}

// parseHosts parses the string, and pairs its hosts with the addresses in hostaddr.
func (c connString) parseHosts(hostaddr string) (*pgxpool.Config, hosts, error) {
	config, err := c.parse()
	if hostaddr != "" && (err != nil || isSocket(config.ConnConfig.Host)) {
		// There is no host name, so the addresses stand in for it.
		config, err = c.with("host", hostaddr).parse()
	}
	if err != nil {
		return nil, nil, explainParsing(err)
	}
	list := listHosts(&config.ConnConfig.Config)
	if hostaddr == "" {
		return config, list, nil
	}
	addresses := strings.Split(hostaddr, ",")
	if len(addresses) != len(list) {
		return nil, nil, fmt.Errorf("the connection parameter hostaddr lists %d and host lists %d: they must match", len(addresses), len(list))
	}
	for i, address := range addresses {
		if _, err := netip.ParseAddr(address); address != "" && err != nil {
			return nil, nil, fmt.Errorf("the connection parameter hostaddr takes IP addresses, not %q", address)
		}
		if address != "" && isSocket(list[i].name) {
			return nil, nil, fmt.Errorf("the connection parameter hostaddr gives an address to the socket %s", list[i].name)
		}
		list[i].address = address
	}
	return config, list, nil
}

// listHosts regroups pgx's flat list of attempts, in which sslmode=prefer and allow give a host two.
func listHosts(config *pgconn.Config) (list hosts) {
	first := &pgconn.FallbackConfig{Host: config.Host, Port: config.Port, TLSConfig: config.TLSConfig}
	for _, attempt := range append([]*pgconn.FallbackConfig{first}, config.Fallbacks...) {
		if len(list) == 0 || !list[len(list)-1].isSecondAttempt(attempt) {
			list = append(list, &host{name: attempt.Host, port: attempt.Port, password: config.Password})
		}
		last := list[len(list)-1]
		last.attempts = append(last.attempts, attempt)
	}
	return list
}

func (h *host) isSecondAttempt(attempt *pgconn.FallbackConfig) bool {
	if len(h.attempts) != 1 || attempt.Host != h.name {
		return false
	}
	return (attempt.TLSConfig == nil) != (h.attempts[0].TLSConfig == nil)
}

func (list hosts) shuffle() {
	rand.Shuffle(len(list), func(i, j int) { list[i], list[j] = list[j], list[i] })
}

// install puts the hosts back into pgx's configuration.
func (list hosts) install(config *pgconn.Config) {
	var attempts []*pgconn.FallbackConfig
	for _, h := range list {
		for _, attempt := range h.attempts {
			attempt.Host = cmp.Or(h.address, h.name)
			attempts = append(attempts, attempt)
		}
	}
	config.Host, config.Port, config.TLSConfig = attempts[0].Host, attempts[0].Port, attempts[0].TLSConfig
	config.Fallbacks, config.Password = attempts[1:], list[0].password
	if slices.ContainsFunc(list, func(h *host) bool { return h.password != config.Password }) {
		list.switchPasswords(config)
	}
}

// switchPasswords gives each host its own password, where pgx has one for all. pgx tells its hooks
// only the address that it dials, so this notes which addresses each host resolved to.
func (list hosts) switchPasswords(config *pgconn.Config) {
	lookup, dial := config.LookupFunc, config.DialFunc
	byAddress, current := map[string]string{}, ""
	note := func(h *host, resolved string) {
		_, address := pgconn.NetworkAddress(resolved, h.port)
		byAddress[address] = h.password
	}
	for _, h := range list {
		note(h, h.name) // a socket is not looked up
	}
	config.LookupFunc = func(ctx context.Context, name string) ([]string, error) {
		addresses, err := lookup(ctx, name)
		for _, h := range list {
			if cmp.Or(h.address, h.name) == name {
				for _, address := range addresses {
					note(h, address)
				}
			}
		}
		return addresses, err
	}
	config.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
		current = byAddress[address]
		return dial(ctx, network, address)
	}
	config.AfterNetConnect = func(_ context.Context, attempt *pgconn.Config, conn net.Conn) (net.Conn, error) {
		attempt.Password = current
		return conn, nil
	}
}
