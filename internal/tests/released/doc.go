// Package released proves that what users stored with each release still opens whole, and that
// upgrading changes nobody's access.
//
// Each folder of testdata/released holds:
//
//   - cluster.sql: pg_dumpall's output for a PostgreSQL 15 cluster that the release managed, less
//     LOCALE_PROVIDER so that 14 loads it too;
//   - datastores.sql: the same for a cluster with a second datastore, branch, in which a protected table
//     was renamed after its rule was written;
//   - model.yaml: that release's export;
//   - api: its public packages, as `GOFLAGS=-trimpath apidiff -w` writes them, for `make apidiff`.
//
// Never edit them: for a new release, add a folder made the same way.
package released
