// Command bench measures the permsync binary beside its baselines, on throwaway PostgreSQL servers with
// default settings, and prints Markdown. Their data goes under TMPDIR, which should be on a real disk.
//
//	go run ./internal/tools/bench                                   # everything
//	go run ./internal/tools/bench -majors 18 -figures assignment    # one figure
//	go run ./internal/tools/bench -scale 0.05 -runs 1               # only to see that it all works
//
// It fails if some work was not really done. A missed target is a result, not a failure.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"time"
)

type settings struct {
	majors, patterns      string
	scale                 float64
	runs                  int
	binary, peer, scratch string
}

func main() {
	s := settings{peer: os.Getenv(peerVariable)}
	flag.StringVar(&s.majors, "majors", "15,18", "PostgreSQL versions, separated by commas; 0 is the installed one")
	flag.StringVar(&s.patterns, "figures", "*", "names or patterns, separated by commas, of: "+names(newBench(s, 0).figures()))
	flag.Float64Var(&s.scale, "scale", 1, "size of the standard workload; the targets are meant for 1")
	flag.IntVar(&s.runs, "runs", 3, "repetitions of which each figure is the median")
	flag.StringVar(&s.binary, "binary", "", "a permsync binary to measure in place of a new build")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, s, os.Stdout, os.Stderr)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func (s settings) check() (majors []int, err error) {
	if !(s.scale > 0) || s.runs < 1 {
		return nil, errors.New("-scale and -runs must be above zero")
	}
	for text := range strings.SplitSeq(s.majors, ",") {
		major, err := strconv.Atoi(strings.TrimSpace(text))
		if err != nil {
			return nil, fmt.Errorf("-majors takes numbers such as 15,18, not %q", s.majors)
		}
		majors = append(majors, major)
	}
	_, err = choose(newBench(s, 0).figures(), s.patterns)
	return majors, err
}

func run(ctx context.Context, s settings, out, log io.Writer) error {
	majors, err := s.check()
	if err != nil {
		return err
	}
	if s.scratch, err = os.MkdirTemp("", "permsync-bench-"); err != nil {
		return err
	}
	defer os.RemoveAll(s.scratch)
	if s.binary == "" {
		if s.binary, err = build(ctx, s.scratch); err != nil {
			return err
		}
	}
	fmt.Fprintf(out, "Standard workload: %s. Runs: %d. Machine: %s/%s, %d processors.\n",
		newWorkload(s.scale), s.runs, runtime.GOOS, runtime.GOARCH, runtime.NumCPU())
	for _, major := range majors {
		err = errors.Join(err, newBench(s, major).report(ctx, out, log))
	}
	return err
}

// report prints one version's table. A figure that fails does not cost the others their results.
func (b *bench) report(ctx context.Context, out, log io.Writer) error {
	defer b.closeShared()
	figures, failures := choose(b.figures(), b.patterns)
	var lines []string
	for _, f := range figures {
		if ctx.Err() != nil {
			failures = errors.Join(failures, context.Cause(ctx))
			break
		}
		began := time.Now()
		rows, err := f.measure(ctx)
		fmt.Fprintf(log, "PostgreSQL %d: %s took %s\n", b.major, f.name, time.Since(began).Round(100*time.Millisecond))
		if err != nil {
			failures = errors.Join(failures, fmt.Errorf("%s on PostgreSQL %d: %w", f.name, b.major, err))
			lines = append(lines, fmt.Sprintf("| %s | | | | | failed |", f.name))
			b.closeShared() // it may have left them changed
			continue
		}
		for _, r := range rows {
			lines = append(lines, r.String())
		}
	}
	fmt.Fprintf(out, "\n### PostgreSQL %d\n\n%s\n%s\n", b.major, tableHead, strings.Join(lines, "\n"))
	return failures
}
