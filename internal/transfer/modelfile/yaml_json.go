package modelfile

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/textfile"
)

// Filters and attributes pass between JSON and YAML as nodes, so that no number is ever rounded.

// jsonNode turns valid JSON into YAML.
func jsonNode(text string) *yaml.Node {
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	return nextNode(decoder)
}

func nextNode(decoder *json.Decoder) *yaml.Node {
	token, _ := decoder.Token() // checkDepth has read it all before
	switch token := token.(type) {
	case json.Delim:
		node := &yaml.Node{Kind: yaml.SequenceNode, Style: yaml.FlowStyle}
		if token == '{' {
			node.Kind = yaml.MappingNode
		}
		for decoder.More() {
			node.Content = append(node.Content, nextNode(decoder))
		}
		_, _ = decoder.Token()
		return node
	case string:
		return textNode(token)
	case nil:
		return bare("null")
	default:
		return bare(fmt.Sprint(token))
	}
}

// json turns YAML into JSON.
func (r *yamlReader) json(n *yaml.Node) string {
	var parts []string
	switch n = resolve(n); n.Kind {
	case yaml.MappingNode:
		for key, value := range r.pairs(n, "a filter") {
			parts = append(parts, modelrow.QuoteJSON(key.Value)+": "+r.json(value))
		}
		return "{" + strings.Join(parts, ", ") + "}"
	case yaml.SequenceNode:
		for _, item := range n.Content {
			parts = append(parts, r.json(item))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	default:
		return r.jsonScalar(n)
	}
}

var jsonNumber = regexp.MustCompile(`^-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?$`)

func (r *yamlReader) jsonScalar(n *yaml.Node) string {
	switch tag := n.ShortTag(); {
	case tag == jsonTag, tag != "!!str" && jsonNumber.MatchString(n.Value), n.Style == 0 && jsonNumber.MatchString(n.Value):
		return n.Value
	case tag == "!!null":
		return "null"
	case tag == "!!bool":
		return strings.ToLower(n.Value)
	case tag == "!!int" || tag == "!!float":
		r.fail(n, "%s may be a number or text: write a plain decimal number, or put it in quotes", textfile.Quote(n.Value))
	}
	return modelrow.QuoteJSON(n.Value)
}
