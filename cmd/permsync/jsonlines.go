package main

import (
	"encoding/json"
	"io"
	"strings"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"
)

// jsonLines is --format json for a command that tells a story and has no result. Each Write, which must
// be whole lines, becomes one JSON object.
type jsonLines struct{ out io.Writer }

func (w jsonLines) Write(text []byte) (int, error) {
	return len(text), json.NewEncoder(w.out).Encode(struct {
		Text string `json:"text"`
	}{strings.Trim(string(text), "\n")})
}

// withJSONLogs adds --format to a command whose only output is its log. With json, that is JSON on a terminal too.
func (a *app) withJSONLogs(cmd *cobra.Command) *cobra.Command {
	asJSON := formatFlag(cmd)
	cmd.PreRun = func(*cobra.Command, []string) {
		if asJSON() {
			a.logger = zerolog.New(a.log).Level(a.logger.GetLevel()).With().Timestamp().Logger()
		}
	}
	return cmd
}
