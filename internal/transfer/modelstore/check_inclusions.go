package modelstore

import (
	"cmp"
	"strings"

	"github.com/permsync/permsync/internal/inclusion"
	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/textfile"
)

// rank orders profiles by type. One with no type has -1.
func rank(profile modelrow.Row) int { return inclusion.Rank(profile.Text(modelrow.Type)) }

// inclusionWalk looks, depth first, for cycles and for a type above a higher one.
type inclusionWalk struct {
	*merger
	includes map[string][]modelrow.Row
	highest  map[string]modelrow.Row // for each finished profile, that of the highest type at or below it
	onPath   map[string]int          // where in path each unfinished profile's inclusion is
	path     []modelrow.Row
}

func (m *merger) checkInclusions() {
	w := inclusionWalk{merger: m, includes: map[string][]modelrow.Row{}, highest: map[string]modelrow.Row{}, onPath: map[string]int{}}
	for _, r := range m.after[modelrow.Inclusions] {
		w.includes[r.Text(modelrow.Profile)] = append(w.includes[r.Text(modelrow.Profile)], r)
	}
	for _, profile := range m.after[modelrow.Profiles] {
		w.visit(profile)
	}
}

func (w *inclusionWalk) visit(profile modelrow.Row) modelrow.Row {
	code := profile.Text(modelrow.Code)
	if highest, finished := w.highest[code]; finished {
		return highest
	}
	if start, cycle := w.onPath[code]; cycle {
		w.refuseCycle(w.path[start:])
		return profile
	}
	w.onPath[code] = len(w.path)
	highest := profile
	for _, row := range w.includes[code] {
		included, found := w.find(modelrow.Profiles, row.Text(modelrow.Included))
		if !found {
			continue
		}
		w.path = append(w.path, row)
		below := w.visit(included)
		w.path = w.path[:len(w.path)-1]
		if !inclusion.Allows(profile.Text(modelrow.Type), below.Text(modelrow.Type)) {
			w.faults.Add(cmp.Or(row.Place, profile.Place, below.Place, w.someInclusion()),
				"%s of type %s cannot include %s of the higher type %s", profile, profile.Text(modelrow.Type), below, below.Text(modelrow.Type))
		} else if rank(below) > rank(highest) {
			highest = below
		}
	}
	w.highest[code] = highest
	return highest
}

// someInclusion names the file when the fault is a link between two stored profiles, further down.
func (w *inclusionWalk) someInclusion() textfile.Place {
	if given := w.given[modelrow.Inclusions]; len(given) > 0 {
		return textfile.Place{File: given[0].Place.File}
	}
	return textfile.Place{}
}

func (w *inclusionWalk) refuseCycle(cycle []modelrow.Row) {
	var at textfile.Place
	codes := []string{cycle[0].Text(modelrow.Profile)}
	for _, row := range cycle {
		at, codes = cmp.Or(row.Place, at), append(codes, row.Text(modelrow.Included))
	}
	if at.File != "" {
		w.faults.Add(at, "inclusions cannot form a cycle: %.400s", strings.Join(codes, " includes "))
	}
}
