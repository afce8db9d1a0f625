package modelfile

import (
	"bytes"
	"encoding/json"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"

	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/textfile"
)

// WriteYAML returns the model as YAML, under some lines of comment. Equal rows give equal bytes.
func WriteYAML(set modelrow.Set, comments ...string) ([]byte, error) {
	document, err := documentOf(set)
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	for _, comment := range comments {
		fmt.Fprintln(&out, strings.TrimSpace("# "+textfile.Printable(comment)))
	}
	encoder := yaml.NewEncoder(&out)
	encoder.SetIndent(2)
	if err := encoder.Encode(document); err != nil {
		return nil, fmt.Errorf("writing YAML: %w", err)
	}
	err = encoder.Close()
	return out.Bytes(), err
}

// WriteJSON returns the model as JSON, in the structure of its YAML.
func WriteJSON(set modelrow.Set) ([]byte, error) {
	document, err := documentOf(set)
	if err != nil {
		return nil, err
	}
	for _, t := range modelrow.Tables() {
		for _, r := range set[t] {
			for i, column := range t.Columns() {
				if column.Kind == modelrow.JSON && r.Cells[i].Text == "null" {
					return nil, fmt.Errorf("%s has JSON's null for its %s, which JSON would turn into no filter at all: mend the row, or export YAML", r, column.English)
				}
			}
		}
	}
	var out bytes.Buffer
	err = json.Indent(&out, []byte(new(yamlReader).json(document)+"\n"), "", "  ")
	return out.Bytes(), err
}

func documentOf(set modelrow.Set) (*yaml.Node, error) {
	w := yamlWriter{children: map[modelrow.Table]map[string][]modelrow.Row{}}
	for _, parent := range sections() {
		for _, nested := range nestedIn(parent) {
			if len(set[nested.table]) > 0 && !set.Covers(parent) {
				return nil, fmt.Errorf("the %s are listed under the %s, so they cannot be written alone, except as CSV", nested.table.Plural(), parent.Plural())
			}
		}
	}
	for _, t := range modelrow.Tables() {
		if err := checkDepth(set[t]); err != nil {
			return nil, err
		}
		w.children[t] = map[string][]modelrow.Row{}
		for _, r := range set.Sorted(t) {
			w.children[t][r.Cells[0].Text] = append(w.children[t][r.Cells[0].Text], r)
		}
	}
	return w.document(set), nil
}

type yamlWriter struct {
	children map[modelrow.Table]map[string][]modelrow.Row
}

func (w yamlWriter) document(set modelrow.Set) *yaml.Node {
	doc := &yaml.Node{Kind: yaml.MappingNode}
	put(doc, "version", bare(strconv.Itoa(version)))
	if set.Covers(modelrow.Settings) {
		settings := &yaml.Node{Kind: yaml.MappingNode}
		for _, r := range set.Sorted(modelrow.Settings) {
			put(settings, r.Text(modelrow.SettingName), textNode(r.Text(modelrow.Value)))
		}
		put(doc, "settings", settings)
	}
	for _, t := range sections() {
		if len(set[t]) > 0 {
			put(doc, t.Plural(), w.list(set.Sorted(t), 0))
		}
	}
	return doc
}

// list writes rows from their column first on.
func (w yamlWriter) list(rows []modelrow.Row, first int) *yaml.Node {
	list := &yaml.Node{Kind: yaml.SequenceNode}
	for _, r := range rows {
		list.Content = append(list.Content, w.row(r, first))
	}
	return list
}

func (w yamlWriter) row(r modelrow.Row, first int) *yaml.Node {
	node := &yaml.Node{Kind: yaml.MappingNode}
	for i, column := range r.Table.Columns() {
		if c := r.Cells[i]; i >= first && c.Given && c != column.DefaultCell() {
			put(node, column.English, cellNode(column.Kind, c))
		}
	}
	for _, nested := range nestedIn(r.Table) {
		if rows := w.children[nested.table][r.Text(modelrow.Code)]; len(rows) > 0 {
			put(node, nested.key, w.list(rows, 1))
		}
	}
	switch {
	case hasShortForm(r.Table) && len(node.Content) == 2:
		return node.Content[1]
	case r.Table.KeyLength() == 0 && !r.HasFilter():
		node.Style = yaml.FlowStyle // a rule to a line, for diffs
	}
	return node
}

func cellNode(kind modelrow.Kind, c modelrow.Cell) *yaml.Node {
	switch {
	case !c.Valid:
		return bare("null")
	case kind == modelrow.Text:
		return textNode(c.Text)
	case kind == modelrow.JSON && c.Text == "null":
		return &yaml.Node{Kind: yaml.ScalarNode, Tag: jsonTag, Value: c.Text}
	case kind == modelrow.JSON || kind == modelrow.List:
		return jsonNode(c.Text)
	}
	return bare(c.Text)
}

func put(mapping *yaml.Node, key string, value *yaml.Node) {
	mapping.Content = append(mapping.Content, textNode(key), value)
}

func bare(value string) *yaml.Node { return &yaml.Node{Kind: yaml.ScalarNode, Value: value} }

// looksTyped matches text that some YAML reader would take for a number, a truth value or a merge.
var looksTyped = regexp.MustCompile(`^(?i:[-+.]?\d[-+\d.:_e]*|y|n|yes|no|on|off|<<|=)$`)

func textNode(text string) *yaml.Node {
	node := &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: text}
	if looksTyped.MatchString(text) || strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }) {
		node.Style = yaml.DoubleQuotedStyle
	}
	return node
}
