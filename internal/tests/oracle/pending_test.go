package oracle

import (
	"cmp"
	"os"
	"strings"
)

// on is false for the parts of the design that the product does not have yet.
func on(feature string) bool {
	return !strings.Contains(cmp.Or(os.Getenv("OFF"), "rules,filter,needs,outside,wait"), feature)
}
