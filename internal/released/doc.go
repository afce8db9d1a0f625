// Package released proves that what users stored with each release still opens whole.
//
// Each folder of testdata/released holds pg_dumpall's output for a PostgreSQL 15 cluster that one
// release managed, less LOCALE_PROVIDER so that 14 loads it too, and that release's export. Never edit
// them: when the schema or the file format changes, add a folder made the same way.
package released
