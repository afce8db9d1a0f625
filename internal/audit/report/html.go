package report

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/permsync/permsync/internal/review"
	"github.com/permsync/permsync/internal/version"
	"github.com/permsync/permsync/schema"
)

//go:embed page
var page embed.FS

// payload is all that the page knows. It decides nothing: its cells are those of the CSV.
type payload struct {
	*Report
	Version    string        `json:"version"`
	Privileges []string      `json:"privileges"` // by bit
	Cells      []review.Cell `json:"cells"`      // each once; the first is empty
	// Matrices holds, for each datastore, a place in Cells for each subject and class.
	Matrices [][]int32 `json:"matrices"`
}

// WriteHTML writes one page that loads nothing. The data travels in base64, so no name can become markup.
func (r *Report) WriteHTML(w io.Writer) error {
	var packed bytes.Buffer
	zip := gzip.NewWriter(&packed)
	if err := json.NewEncoder(zip).Encode(r.payload()); err != nil {
		return fmt.Errorf("packing the report: %w", err)
	} else if err := zip.Close(); err != nil {
		return fmt.Errorf("packing the report: %w", err)
	}
	style, script := asset("style.css"), asset("dom.js", "grid.js", "matrix.js", "reason.js", "profiles.js", "lists.js", "main.js")
	_, err := strings.NewReplacer(
		"{{style}}", style, "{{style hash}}", digest(style), "{{script}}", script, "{{script hash}}", digest(script),
		"{{data}}", base64.StdEncoding.EncodeToString(packed.Bytes()),
	).WriteString(w, asset("index.html"))
	return err
}

func (r *Report) payload() payload {
	p := payload{Report: r, Version: version.String(), Cells: []review.Cell{{}}}
	for bit := schema.Privileges(1); bit.String() != ""; bit <<= 1 {
		p.Privileges = append(p.Privileges, bit.String())
	}
	places := map[review.Cell]int32{{}: 0}
	for _, d := range r.Datastores {
		viewer, matrix := d.Viewer(), make([]int32, 0, len(d.Subjects)*len(d.Classes))
		for i := range d.Subjects {
			viewer.Look(&d.Subjects[i])
			for _, c := range d.Classes {
				cell := viewer.Cell(c)
				place, known := places[cell]
				if !known {
					place, p.Cells = int32(len(p.Cells)), append(p.Cells, cell)
					places[cell] = place
				}
				matrix = append(matrix, place)
			}
		}
		p.Matrices = append(p.Matrices, matrix)
	}
	return p
}

// asset joins files of the page. A browser hashes them with LF, whatever a checkout made of it.
func asset(names ...string) string {
	var all strings.Builder
	for _, name := range names {
		text, err := page.ReadFile("page/" + name)
		if err != nil {
			panic(err) // the names are constants
		}
		all.Write(text)
	}
	return strings.ReplaceAll(all.String(), "\r\n", "\n")
}

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "sha256-" + base64.StdEncoding.EncodeToString(sum[:])
}
