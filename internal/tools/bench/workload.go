package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
)

const (
	tablesPerSchema = 50
	profilesPerUser = 3
	// rolePrefix is permsync's default. The baselines use it too, so that one check serves all.
	rolePrefix    = "ps_"
	publicProfile = "everyone"
)

// workload is a model and its tables. At scale 1 it has 1,000 tables, 201 profiles and 5,000 users.
type workload struct {
	schemas   []string
	profiles  []profile // besides the public one
	users     []user
	filtering filtering
}

// profile writes one schema, and reads that one and another.
type profile struct{ code, writes, reads string }

type user struct {
	code     string
	profiles []profile
}

func scaled(n int, scale float64, least int) int {
	return max(least, int(math.Round(float64(n)*scale)))
}

// newWorkload gives the same workload for the same scale. It always leaves each user a schema to gain.
func newWorkload(scale float64) *workload {
	w, random := &workload{}, rand.New(rand.NewPCG(1, 1))
	n := scaled(20, scale, profilesPerUser+1)
	for i := range n {
		w.schemas = append(w.schemas, fmt.Sprintf("s%03d", i))
	}
	for i := range scaled(200, scale, n) {
		w.profiles = append(w.profiles, profile{fmt.Sprintf("g%04d", i), w.schemas[i%n], w.schemas[(i+1+i/n%(n-1))%n]})
	}
	for i := range scaled(5000, scale, 20) {
		u := user{code: fmt.Sprintf("u%05d", i)}
		for len(u.profiles) < profilesPerUser {
			if p := w.profiles[random.IntN(len(w.profiles))]; !slices.Contains(u.profiles, p) {
				u.profiles = append(u.profiles, p)
			}
		}
		w.users = append(w.users, u)
	}
	return w
}

func (w *workload) String() string {
	return fmt.Sprintf("%d tables, %d profiles, %d users", len(w.schemas)*tablesPerSchema, len(w.profiles)+1, len(w.users))
}

func table(schema string, i int) string { return fmt.Sprintf("%s.t%02d", schema, i) }

func (p profile) role() string { return rolePrefix + p.code }

func (u user) writes(schema string) bool {
	return slices.ContainsFunc(u.profiles, func(p profile) bool { return p.writes == schema })
}

// newTo picks a profile that would let a user write where they cannot yet, searching from the nth.
func (w *workload) newTo(u user, n int) profile {
	for u.writes(w.profiles[n%len(w.profiles)].writes) {
		n++
	}
	return w.profiles[n%len(w.profiles)]
}

// roles joins the roles of those profiles that pass a test.
func roles(profiles []profile, test func(profile) bool) string {
	var names []string
	for _, p := range profiles {
		if test == nil || test(p) {
			names = append(names, p.role())
		}
	}
	return strings.Join(names, ", ")
}

// schemaSQL makes one schema's tables. All of them in one transaction would fill the lock table.
func schemaSQL(schema string) string {
	var sql strings.Builder
	fmt.Fprintf(&sql, "SET LOCAL ROLE app_owner; CREATE SCHEMA %s;", schema)
	for i := range tablesPerSchema {
		fmt.Fprintf(&sql, "CREATE TABLE %s (id bigint, v int);", table(schema, i))
	}
	return sql.String()
}

// floorSQL is the least SQL that does the job.
func (w *workload) floorSQL() string {
	var sql strings.Builder
	fmt.Fprintf(&sql, "CREATE ROLE %s;\n", rolePrefix+publicProfile)
	for _, p := range w.profiles {
		fmt.Fprintf(&sql, "CREATE ROLE %s;\n", p.role())
	}
	for _, u := range w.users {
		fmt.Fprintf(&sql, "CREATE ROLE %s LOGIN IN ROLE %s, %s;\n", u.code, rolePrefix+publicProfile, roles(u.profiles, nil))
	}
	for _, schema := range w.schemas {
		fmt.Fprintf(&sql, `GRANT USAGE ON SCHEMA %[1]s TO %[2]s;
GRANT SELECT ON ALL TABLES IN SCHEMA %[1]s TO %[2]s;
GRANT INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA %[1]s TO %[3]s;
`, schema, roles(w.profiles, func(p profile) bool { return p.writes == schema || p.reads == schema }),
			roles(w.profiles, func(p profile) bool { return p.writes == schema }))
	}
	return sql.String()
}

type permission struct {
	profile        profile
	schema, action string
}

func (w *workload) permissions() (all []permission) {
	for _, p := range w.profiles {
		all = append(all, permission{p, p.reads, "SELECT"})
		for _, action := range []string{"SELECT", "INSERT", "UPDATE", "DELETE"} {
			all = append(all, permission{p, p.writes, action})
		}
	}
	return all
}

// modelSQL is the same model as rows of the permission tables.
func (w *workload) modelSQL() string {
	profiles := []string{fmt.Sprintf("('%s', '', true)", publicProfile)}
	var users, assignments, permissions []string
	attributes := "NULL"
	if w.filtering != unfiltered {
		attributes = `'{"tenant": 1}'`
	}
	for _, p := range w.profiles {
		profiles = append(profiles, fmt.Sprintf("('%s', '', false)", p.code))
	}
	for _, u := range w.users {
		users = append(users, fmt.Sprintf("('%s', %s)", u.code, attributes))
		for _, p := range u.profiles {
			assignments = append(assignments, fmt.Sprintf("('%s', '%s')", u.code, p.code))
		}
	}
	for _, p := range w.permissions() {
		filter := "NULL"
		if w.filtering == byProfile {
			filter = fmt.Sprintf(`'{"id": {"$ne": %d}}'`, p.profile.hiddenID())
		}
		permissions = append(permissions, fmt.Sprintf("('%s', '%s.*', '%s', %s)", p.profile.code, p.schema, p.action, filter))
	}
	insert := func(table string, rows []string) string {
		return "INSERT INTO permsync." + table + " VALUES " + strings.Join(rows, ", ") + ";\n"
	}
	sql := insert("usuarioperfil", profiles) + insert("usuario (fcodigo, fatributos)", users) +
		insert("usuario_perfiles", assignments) + insert("usuarioperfil_objetos (fperfil, fobjeto, faccion, ffiltro)", permissions)
	if w.filtering != unfiltered {
		sql += fixedFilterSQL
	}
	return sql
}
