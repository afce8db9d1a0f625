// Package stories holds the scenario tests of the permission model. Each logs in as real users and
// tries both what is allowed and what is refused.
package stories
