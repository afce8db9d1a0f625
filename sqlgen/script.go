package sqlgen

import (
	"fmt"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// String gives the plan as a script for psql, with its summary, reasons and hazards as comments.
func (p *Plan) String() string {
	w := script{main: p.main, at: p.main}
	w.WriteString(p.Head())
	for i, tx := range p.Transactions {
		if i == 0 || tx.Site != w.at {
			w.connect(tx)
		}
		w.WriteString("\nBEGIN;\n")
		w.statements(tx)
		w.WriteString("\nCOMMIT;\n")
	}
	return w.String()
}

// Head gives the comments with which the script begins: its hash, hazards, access diff, summary and problems.
func (p *Plan) Head() string {
	var w script
	if p.Len() == 0 {
		w.comment("Nothing to do: the database matches the model.")
	} else {
		hash := p.Hash()
		w.comment(fmt.Sprintf("permsync plan %s: %s in %s.", hash, problem.Count(p.Len(), "statement"), problem.Count(len(p.Transactions), "transaction")))
		w.hazardSummary(p)
		w.comment("To apply exactly this: permsync " + p.command + " --expect " + hash)
	}
	if access := p.access(); access != nil {
		w.comment("Who gains and who loses what:")
		for _, line := range access.Lines(false) {
			w.comment("  " + line)
		}
	}
	for i, line := range p.summary() {
		if i == 0 {
			w.comment("In sum (not every role on a line gets every object on it), it will:")
		}
		w.comment("  " + line)
	}
	for _, found := range p.Problems {
		w.comment("Problem: " + found.String())
	}
	return w.String()
}

// String gives the statements with their reasons and hazards.
func (tx Transaction) String() string {
	var w script
	w.statements(tx)
	return w.String()
}

func (h Hazard) describe() string {
	if h == ClosesPublic {
		return "closes PUBLIC"
	}
	return strings.NewReplacer("-lock", " a lock", "-role", " a role", "-", " ").Replace(string(h))
}

type script struct {
	strings.Builder
	main, at *Site
}

func (w *script) comment(text string) { w.WriteString("-- " + sqltext.Line(text) + "\n") }

func (w *script) hazardSummary(p *Plan) {
	var hazards collect.Batches[Hazard, bool]
	for _, tx := range p.Transactions {
		for _, s := range tx.Statements {
			for _, h := range s.Hazards {
				hazards.Add(h, true)
			}
		}
	}
	var parts []string
	for h, all := range hazards.All {
		parts = append(parts, fmt.Sprintf("%s (%d)", h.describe(), len(all)))
	}
	if len(parts) > 0 {
		w.comment("Hazards: " + strings.Join(parts, ", ") + ".")
	}
}

// connect moves psql to a datastore. Connection strings stay in the environment, out of the script.
func (w *script) connect(tx Transaction) {
	to := tx.Site
	w.WriteString("\n")
	if to != w.at {
		w.comment("Datastore " + to.Code)
	}
	database := sqltext.PsqlDatabase(to.DatabaseName)
	switch {
	case to == w.at:
	case to.Variable != "":
		if w.at.Variable == "" {
			w.WriteString("\\set permsync_main 'host=' :HOST ' port=' :PORT ' user=' :'USER'\n")
		}
		w.WriteString(sqltext.PsqlConnect("`printenv "+to.Variable+"`", false))
	case w.at.Variable != "":
		w.WriteString(sqltext.PsqlConnect(":permsync_main ' ' "+database, false))
	default:
		w.WriteString(sqltext.PsqlConnect(database, true))
	}
	w.at = to
	for _, setting := range append([]string{"client_encoding = 'UTF8'", "ROLE " + sqltext.Ident(to.Cluster.Worker)}, tx.Settings()...) {
		w.WriteString("SET " + setting + ";\n")
	}
}

// statements adds a transaction's statements. Those that share their reasons share one comment.
func (w *script) statements(tx Transaction) {
	const listed = 4
	var last Statement
	for i, s := range tx.Statements {
		if strings.HasPrefix(s.SQL, "SET LOCAL ROLE") && i+1 < len(tx.Statements) {
			s.Hazards = tx.Statements[i+1].Hazards
		}
		if s.Section != last.Section {
			w.WriteString("\n-- == " + s.Section + " ==\n")
		}
		newReasons := s.Reasons != nil && !slices.Equal(s.Reasons, last.Reasons)
		if s.Section != last.Section || newReasons || !slices.Equal(s.Hazards, last.Hazards) {
			for _, reason := range s.Reasons[:min(len(s.Reasons), listed)] {
				w.comment(reason)
			}
			if len(s.Reasons) > listed {
				w.comment("and " + problem.Count(len(s.Reasons)-listed, "more row"))
			}
			for _, h := range s.Hazards {
				w.comment("Hazard: " + h.describe())
			}
		}
		w.WriteString(s.SQL + ";\n")
		last = s
	}
}
