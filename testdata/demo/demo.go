// Package demo holds the database of `permsync demo`, embedded so that an installed binary has it.
package demo

import _ "embed"

// ERP creates and fills the application's tables.
//
//go:embed erp.sql
var ERP string
