package modelfile

import (
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/permsync/permsync/internal/suggest"
	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/textfile"
)

// ReadYAML reads a model. It covers all nine tables, and the settings if it has that key.
func ReadYAML(f textfile.File, opts Options) (modelrow.Set, error) {
	root, err := ParseYAML(f)
	if err != nil {
		return nil, err
	}
	r := &yamlReader{file: f.Name, order: opts.DateOrder, set: modelrow.Set{}}
	r.set.Cover(modelrow.Tables()...)
	if r.checkVersion(root); len(r.faults) == 0 {
		r.document(root)
	}
	return r.set, r.faults.Err()
}

type yamlReader struct {
	file   string
	order  DateOrder
	set    modelrow.Set
	faults textfile.Faults
}

func (r *yamlReader) place(n *yaml.Node) textfile.Place {
	return textfile.Place{File: r.file, Line: n.Line}
}

func (r *yamlReader) fail(n *yaml.Node, format string, args ...any) {
	r.faults.Add(r.place(n), format, args...)
}

// checkVersion goes first, since the rest of a newer file would only give misleading faults.
func (r *yamlReader) checkVersion(root *yaml.Node) {
	for key, value := range r.pairs(root, "a model") {
		if key.Value != "version" {
			continue
		}
		if given, err := strconv.ParseFloat(value.Value, 64); err == nil && given > version {
			r.fail(value, "the file is of version %s and this permsync reads version %d: upgrade permsync", value.Value, version)
		} else if given != version {
			r.fail(value, "version must be %d, not %s", version, textfile.Quote(value.Value))
		}
		return
	}
	r.fail(root, "a permsync model needs the line \"version: %d\"", version)
}

func (r *yamlReader) document(root *yaml.Node) {
	keys := []string{"version", "settings"}
	for _, t := range sections() {
		keys = append(keys, t.Plural())
	}
	for key, value := range r.pairs(root, "a model") {
		switch i := slices.Index(keys, key.Value); {
		case i < 0:
			r.unknownKey(key, "a model", keys)
		case key.Value == "settings":
			r.settings(value)
		case key.Value != "version":
			for _, item := range r.items(key, value) {
				r.row(sections()[i-2], item, nil)
			}
		}
	}
}

func (r *yamlReader) unknownKey(key *yaml.Node, what string, keys []string) {
	r.fail(key, "%s has no key %s; it has %s%s", what, textfile.Quote(key.Value), strings.Join(keys, ", "), suggest.Hint(key.Value, slices.Values(keys)))
}

func (r *yamlReader) settings(n *yaml.Node) {
	if isNullNode(n) {
		return
	}
	r.set.Cover(modelrow.Settings)
	for key, value := range r.pairs(n, "settings") {
		row := modelrow.NewRow(modelrow.Settings, modelrow.Values{modelrow.SettingName: key.Value, modelrow.Value: ""})
		row.Place = r.place(key)
		if !isNullNode(value) {
			row.Set(modelrow.Value, r.cell(modelrow.Column{English: key.Value}, value))
		}
		r.set.Add(row)
	}
}

func (r *yamlReader) items(key, n *yaml.Node) []*yaml.Node {
	if n.Kind == yaml.SequenceNode {
		return n.Content
	}
	if !isNullNode(n) {
		r.fail(n, "%s must be a list: start each item with \"- \"", key.Value)
	}
	return nil
}

// row reads a row and those nested in it. A nested row gets its first cell from its parent.
func (r *yamlReader) row(t modelrow.Table, n *yaml.Node, parent *modelrow.Row) {
	row := modelrow.NewRow(t, nil)
	row.Place, row.Whole = r.place(n), true
	first := 0
	if parent != nil {
		row.Cells[0], first = parent.Get(modelrow.Code), 1
	}
	if n = resolve(n); n.Kind == yaml.ScalarNode && hasShortForm(t) {
		row.Cells[1] = r.cell(t.Columns()[1], n)
		r.set.Add(row)
		return
	}
	var keys []string
	for _, column := range t.Columns()[first:] {
		keys = append(keys, column.English)
	}
	for _, nested := range nestedIn(t) {
		keys = append(keys, nested.key)
	}
	var lists [][2]*yaml.Node
	for key, value := range r.pairs(n, "each "+t.Noun()) {
		switch i := slices.Index(keys, key.Value); {
		case i < 0:
			r.unknownKey(key, "the "+t.Noun(), keys)
		case first+i < len(row.Cells):
			row.Cells[first+i] = r.cell(t.Columns()[first+i], value)
		default:
			lists = append(lists, [2]*yaml.Node{key, value})
		}
	}
	r.set.Add(row)
	for _, list := range lists {
		nested := nestedIn(t)[first+slices.Index(keys, list[0].Value)-len(row.Cells)]
		for _, item := range r.items(list[0], list[1]) {
			r.row(nested.table, item, &row)
		}
	}
}

func (r *yamlReader) cell(column modelrow.Column, n *yaml.Node) modelrow.Cell {
	text, limitsAccess := n.Value, column.IsFilter() || column.Field == modelrow.ColumnNames
	switch {
	case isNullNode(n) && column.NotNull:
		r.fail(n, "%s needs a value; the text null needs quotes", column.English)
		return modelrow.Cell{}
	case isNullNode(n) && text == "" && limitsAccess:
		r.fail(n, "%s is empty, which would limit nothing: fill it in or leave the key out", column.English)
		return modelrow.Cell{}
	case isNullNode(n):
		return modelrow.Null()
	case column.Kind == modelrow.JSON:
		text = r.json(n)
	case column.Kind == modelrow.List && n.Kind == yaml.SequenceNode:
		var items []string
		for _, item := range n.Content {
			items = append(items, r.cell(modelrow.Column{English: "each item of " + column.English, NotNull: true}, resolve(item)).Text)
		}
		return modelrow.ListOf(items)
	case n.Kind != yaml.ScalarNode:
		r.fail(n, "%s takes a single value", column.English)
		return modelrow.Cell{}
	}
	cell, err := parseValue(column.Kind, text, r.order)
	if err != nil {
		r.fail(n, "%s is %s: %v", column.English, textfile.Quote(text), err)
	}
	return cell
}
