package resolve

import (
	"time"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// Input is what the rules are resolved against.
type Input struct {
	Prefix   string
	Now      *time.Time // by the main database's clock; the caller may move it on
	Model    *schema.Model
	Sites    []*Site           // main first
	Problems []problem.Problem // met while reading
}

// Site is a datastore as it was found; sqlgen.Site describes the fields.
type Site struct {
	schema.Datastore
	Retired      bool
	Variable     string
	DatabaseName string
	Cluster      *schema.Cluster
	Catalog      *schema.Catalog
	Install      []string
	Dependents   []string
}
