package modelfile

import (
	"errors"
	"io"
	"iter"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/permsync/permsync/internal/transfer/textfile"
)

const (
	// maxAliased bounds, in bytes, what aliases add to a file: a few lines of them can stand for billions.
	maxAliased = textfile.MaxBytes
	// layoutDepth is how deep a filter lies in the file.
	layoutDepth = 5
)

// ParseYAML returns the one document of a file, within the limits.
func ParseYAML(f textfile.File) (*yaml.Node, error) {
	var root *yaml.Node
	for decoder := yaml.NewDecoder(strings.NewReader(f.Text)); ; {
		var doc yaml.Node
		err := decoder.Decode(&doc)
		switch {
		case errors.Is(err, io.EOF) && root == nil:
			return nil, f.At(0).Errorf("the file holds only comments")
		case errors.Is(err, io.EOF):
			return root, (&measure{file: f.Name}).walk(root, 0, nil)
		case err != nil:
			return nil, syntaxError(f, err)
		case isNullNode(doc.Content[0]):
		case root != nil:
			return nil, textfile.Place{File: f.Name, Line: doc.Line}.Errorf("a second YAML document starts here: put it in a file of its own")
		default:
			root = doc.Content[0]
		}
	}
}

var (
	yamlMessage   = regexp.MustCompile(`^yaml: (?:line (\d+): )?`)
	unknownAnchor = regexp.MustCompile(`^unknown anchor '(.*)' referenced`)
)

func syntaxError(f textfile.File, err error) error {
	at, cause := f.At(0), err.Error()
	if m := yamlMessage.FindStringSubmatch(cause); m != nil {
		at.Line, cause = max(number(m[1]), 1), cause[len(m[0]):]
	}
	switch m := unknownAnchor.FindStringSubmatch(cause); {
	case m != nil:
		at = f.At(strings.Index(f.Text, "*"+m[1]))
		cause += "; a pattern that starts with * needs quotes"
	case strings.HasPrefix(cause, "exceeded max depth"):
		return at.Errorf("nested deeper than the limit of %d levels", textfile.MaxDepth)
	case strings.HasPrefix(cause, "control characters"):
		at = f.At(strings.IndexFunc(f.Text, func(r rune) bool { return r >= 0x7f && r < 0xa0 && r != 0x85 || r == 0xfffe || r == 0xffff }))
	case strings.HasPrefix(cause, "did not find expected alphabetic"):
		cause += "; a pattern that starts with * needs quotes"
	case strings.HasPrefix(cause, "did not find expected"):
		cause += " in the block that starts about here; check its indentation, brackets and quotes"
	case strings.HasPrefix(cause, "mapping values are not allowed"):
		cause += "; quote text that holds \": \", and check the indentation and that a plain space follows each key's colon"
	case strings.HasPrefix(cause, "found character that cannot start"):
		cause += "; indent with spaces, not tabs, and quote text that starts with @, ` or %"
	}
	return at.Errorf("not valid YAML: %s", cause)
}

type measure struct {
	file    string
	aliased int
}

// walk follows aliases; via is the outermost one on the way.
func (m *measure) walk(n *yaml.Node, depth int, via *yaml.Node) error {
	const nodeBytes = 8
	if n.Kind == yaml.AliasNode && via == nil {
		via = n
	}
	n = resolve(n)
	at := textfile.Place{File: m.file, Line: n.Line}
	if via != nil {
		at.Line = via.Line
		m.aliased += nodeBytes + len(n.Value)
	}
	switch {
	case depth > textfile.MaxDepth+layoutDepth:
		return at.Errorf("nested deeper than the limit of %d levels", textfile.MaxDepth)
	case m.aliased > maxAliased:
		return at.Errorf("aliases expand beyond the limit of %d MiB", maxAliased>>20)
	case n.Tag != jsonTag && !slices.Contains(strings.Fields("!!str !!int !!float !!bool !!null !!timestamp !!map !!seq !!merge"), n.ShortTag()):
		return at.Errorf("%s is a YAML tag that permsync does not know; text that starts with ! needs quotes", textfile.Quote(n.Tag))
	}
	for _, child := range n.Content {
		if err := m.walk(child, depth+1, via); err != nil {
			return err
		}
	}
	return nil
}

func resolve(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

func isNullNode(n *yaml.Node) bool { return n.ShortTag() == "!!null" }

// pairs yields the keys and values of a mapping. A repeated key is a fault: one would be lost.
func (r *yamlReader) pairs(n *yaml.Node, what string) iter.Seq2[*yaml.Node, *yaml.Node] {
	return func(yield func(key, value *yaml.Node) bool) {
		if n.Kind != yaml.MappingNode {
			r.fail(n, "%s must be written as keys and values", what)
			return
		}
		seen := map[string]int{}
		for pair := range slices.Chunk(n.Content, 2) {
			switch key := resolve(pair[0]); {
			case key.Kind != yaml.ScalarNode || key.ShortTag() == "!!merge":
				r.fail(key, "a key must be plain text; << is not supported")
			case seen[key.Value] > 0:
				r.fail(key, "the key %s is already on line %d", textfile.Quote(key.Value), seen[key.Value])
			default:
				if seen[key.Value] = key.Line; !yield(key, resolve(pair[1])) {
					return
				}
			}
		}
	}
}
