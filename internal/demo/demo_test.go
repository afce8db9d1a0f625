package demo

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net"
	"net/url"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
)

func options(out io.Writer) Options {
	major, _ := strconv.Atoi(os.Getenv("PERMSYNC_TEST_POSTGRES")) // "installed" and nothing both mean zero
	return Options{Out: out, Log: os.Stderr, Major: major}
}

func TestTheStoryFitsTwoScreensAndKeepGoesOn(t *testing.T) {
	t.Parallel()
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	reader, writer := io.Pipe()
	go func() {
		o := options(writer)
		o.Keep = true
		writer.CloseWithError(Run(ctx, o))
	}()
	lines := bufio.NewScanner(reader)
	readUntil := func(part string) (text string) {
		for !strings.Contains(text, part) {
			if !lines.Scan() {
				t.Fatalf("the demo ended with %v before %q:\n%s", lines.Err(), part, text)
			}
			text += lines.Text() + "\n"
		}
		return text
	}

	story := readUntil("Your turn")
	for _, part := range []string{
		"+ CREATE ROLE ana LOGIN;", `+ CREATE POLICY "permsync:select:`, "+ GRANT SELECT (employee, job, ctid, xmin, cmin, xmax, cmax, tableoid) ON TABLE hr.payroll",
		"ERROR: permission denied for table payroll", "+ REVOKE DELETE ON TABLE sales.store FROM ana;",
		"+ REVOKE ps_seller FROM ana", "Problem: usuarioperfil_objetos (MANAGER, sales.refund, SELECT)",
	} {
		if !strings.Contains(story, part) {
			t.Errorf("the story lacks %q:\n%s", part, story)
		}
	}
	if n := strings.Count(story, "\n"); n > 100 || regexp.MustCompile(`(?m)^.{101,}$`).MatchString(story) {
		t.Errorf("the story should fit 100 lines of 100 columns, and has %d:\n%s", n, story)
	}

	address := regexp.MustCompile(`postgres://[^']+`).FindString(readUntil("Ask why"))
	conn, err := pgconn.Connect(ctx, address)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close(ctx)
	if err := conn.Exec(ctx, `INSERT INTO usuario VALUES ('carla')`).Close(); err != nil {
		t.Fatal(err)
	}
	readUntil("CREATE ROLE carla LOGIN")

	interrupt()
	for lines.Scan() {
		t.Log(lines.Text())
	}
	if err := lines.Err(); err != nil {
		t.Errorf("Ctrl-C is the way to end --keep, but it gave: %v", err)
	}
	server, _ := url.Parse(address) // it has just been connected to
	if left, err := net.Dial("tcp", server.Host); err == nil {
		left.Close()
		t.Error("the server outlived the demo")
	}
}

func TestAFalseClaimFailsTheDemo(t *testing.T) {
	t.Parallel()
	claims := map[string]step{
		`but got "3"`:             sees("ana", "SELECT count(*) FROM sales.store", "2"),
		"permission denied":       sees("ana", "SELECT count(*) FROM hr.payroll", "5"),
		"but was not":             refused("ana", "SELECT FROM sales.store"),
		"for want of a privilege": refused("ana", "SELECT FROM sales.nothing"),
		"1 problems, not 0": edit("INSERT INTO usuario VALUES ('eva')",
			"INSERT INTO usuarioperfil_objetos VALUES ('SELLER', 'nothing', 'SELECT')"),
	}
	check := func(ctx context.Context, s *stage) error {
		for want, claim := range claims {
			if err := claim(ctx, s); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want an error with %q", err, want)
			}
		}
		return nil
	}
	err := run(t.Context(), options(io.Discard), []scene{story()[0], {"Lies", []step{check, claims["but was not"]}}})
	if err == nil || !strings.Contains(err.Error(), "step 2 of the demo: ana should be refused") {
		t.Errorf("got %v, want the second step to fail", err)
	}
}

func TestAClosedPipeEndsEvenKeep(t *testing.T) {
	t.Parallel()
	reader, writer := io.Pipe()
	go func() {
		for lines := bufio.NewScanner(reader); lines.Scan() && !strings.HasPrefix(lines.Text(), "2."); {
			continue
		}
		reader.Close()
	}()
	o := options(writer)
	o.Keep = true
	if err := Run(t.Context(), o); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v, want the closed pipe", err)
	}
}
