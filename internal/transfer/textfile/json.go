package textfile

import (
	"encoding/json"
	"errors"
	"fmt"
)

// CheckJSON returns why text is not JSON within the limit on nesting, and at which byte.
func CheckJSON(text string) (offset int, err error) {
	depth, quoted := 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			quoted = !quoted
		case quoted && c == '\\':
			i++
		case quoted:
		case c == ']' || c == '}':
			depth--
		case c == '[' || c == '{':
			if depth++; depth > MaxDepth {
				return i, fmt.Errorf("nested deeper than the limit of %d levels", MaxDepth)
			}
		}
	}
	if syntax, bad := errors.AsType[*json.SyntaxError](json.Unmarshal([]byte(text), new(json.RawMessage))); bad {
		return int(syntax.Offset) - 1, fmt.Errorf("not valid JSON: %w", syntax)
	}
	return 0, nil
}
