package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"runtime/debug"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"

	"github.com/permsync/permsync/internal/ops/monitor"
	"github.com/permsync/permsync/sync"
)

func (a *app) serveCommand() *cobra.Command {
	var address string
	var interval time.Duration
	var allowDrops bool
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the sidecar, which applies each change as it is committed",
		Long: `Apply each change to the permission tables as it is committed, and compare everything on a timer.
Start as many as you like: one leads and the others stand by.`,
		Example: "  permsync serve --listen 127.0.0.1:9187 --interval 5m",
		Args:    cobra.NoArgs,
	}
	cmd.Flags().StringVar(&address, "listen", "", "`address` for /healthz, /readyz and /metrics")
	cmd.Flags().DurationVar(&interval, "interval", time.Minute, "time between full comparisons")
	cmd.Flags().BoolVar(&allowDrops, "allow-drops", false, "drop users even if they are more than 20 and more than a fifth of all")
	cmd.RunE = a.withPool(func(ctx context.Context, pool *pgxpool.Pool, _ []string) error {
		if interval <= 0 {
			return errors.New("--interval must be above zero")
		}
		// A sidecar's memory limit is set by its peak, when the periodic comparison holds a second copy of everything.
		if os.Getenv("GOGC") == "" {
			debug.SetGCPercent(40)
		}
		options, metrics := a.options(), monitor.New()
		options.Interval, options.AllowDrops, options.OnPass = interval, allowDrops, metrics.Observe
		worker := sync.NewWorker(pool, options)
		if address != "" {
			listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
			if err != nil {
				return fmt.Errorf("--listen: %w", err)
			}
			a.logger.Info().Stringer("address", listener.Addr()).Msg("serving /healthz, /readyz and /metrics")
			go func() {
				if err := monitor.Serve(ctx, listener, metrics.Handler(worker)); err != nil {
					a.logger.Error().Err(err).Msg("probes and metrics are down")
				}
			}()
		}
		if err := worker.Run(ctx); err != nil {
			return err
		}
		a.logger.Info().Msg("stopped")
		return nil
	})
	return cmd
}
