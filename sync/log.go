package sync

import (
	"time"

	"github.com/rs/zerolog"

	"github.com/permsync/permsync/sqlgen"
)

// logPass logs what ran. A one-shot run's caller has the result, so there it is only for debugging.
func logPass(log zerolog.Logger, resident bool, result Result, took time.Duration) {
	const listed = 20
	n := result.Statements()
	for _, tx := range result.Transactions {
		for _, statement := range tx.Statements {
			event := log.Debug()
			if n <= listed && resident {
				event = log.Info()
			}
			if event.Enabled() {
				event.Str("datastore", tx.Datastore).Str("sql", statement.SQL).Strs("reasons", statement.Reasons).Msg("ran")
			}
		}
	}
	if resident {
		log.Info().Str("cause", string(result.Cause)).Int("statements", n).Dur("took", took).Msg("pass applied")
	}
}

// logProblems logs the problems that are new, and those that are gone.
func logProblems(log zerolog.Logger, before, after []sqlgen.Problem) {
	known := make(map[sqlgen.Problem]bool, len(before))
	for _, problem := range before {
		known[problem] = true
	}
	for _, problem := range after {
		if !known[problem] {
			log.Warn().Str("subject", problem.Subject).Str("datastore", problem.Datastore).
				Str("problem", problem.Message).Str("fix", problem.Fix).Msg("problem")
		}
		delete(known, problem)
	}
	for problem := range known {
		log.Info().Str("subject", problem.Subject).Msg("problem solved")
	}
}
