package adopt

import (
	"fmt"

	"github.com/permsync/permsync/internal/transfer/modelfile"
)

// YAML returns the model under comments that list what it leaves out.
func (r Result) YAML() ([]byte, error) {
	comments := []string{"Written by permsync adopt. Import it without --replace; the grants that it was made from stay."}
	if r.KeepsPublic {
		comments = append(comments, "", "The setting public: keep leaves PUBLIC what it has on the objects that permissions name.",
			"Once the model grants that, close it with: permsync config set public named")
	}
	if len(r.Omissions) > 0 {
		comments = append(comments, "", "Not in the model:")
	}
	for _, o := range r.Omissions {
		comments = append(comments, fmt.Sprintf("- %s: %s (%s)", o.Role, o.What, o.Reason))
		for _, object := range o.Objects {
			comments = append(comments, "    "+object)
		}
	}
	return modelfile.WriteYAML(r.Rows, comments...)
}
