package oracle

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// The functions that $fn names. Both are strict.
const (
	belowFunction = `"public"."below"(integer,integer)`
	amongFunction = `"util"."among"(integer,integer[])`
)

// compare applies an operator to a value and its operands.
func compare(f *filter, v value, others []value) truth {
	isNullTest := slices.Equal(f.operand.values, []value{null})
	switch {
	case f.op == "$empty":
		return truthOf(v == null || v == "" && f.column != teams)
	case f.op == "$ne" || f.op == "$notIn":
		return truthOf(!slices.Contains(others, v))
	case isNullTest, f.op == "$in" && len(others) == 0:
		return truthOf(slices.Contains(others, v))
	case v == null || slices.Contains(others, null):
		return unknown
	case f.op == "$eq" || f.op == "$in" || f.function == amongFunction:
		return truthOf(slices.Contains(others, v))
	case f.op == "$startsWith":
		return truthOf(strings.HasPrefix(string(v), string(others[0])))
	case f.op == "$contains" && f.column == meta:
		return truthOf(containsJSON(decode(v), decode(others[0])))
	case f.op == "$contains" || f.op == "$overlaps":
		return truthOf(slices.ContainsFunc(v.elements(), func(e value) bool { return slices.Contains(others, e) }))
	}
	left, _ := strconv.Atoi(string(v))
	right, _ := strconv.Atoi(string(others[0]))
	order := cmp.Compare(left, right)
	return truthOf(map[string]bool{"$lt": order < 0, "$lte": order <= 0, "$gt": order > 0, "$gte": order >= 0, "$fn": order < 0}[f.op])
}

// compareUser applies a test of the user alone to their value, or to their list.
func compareUser(f *filter, values []value) truth {
	if f.op == "$contains" || f.op == "$overlaps" {
		return truthOf(slices.ContainsFunc(values, func(v value) bool { return slices.Contains(f.operand.values, v) }))
	}
	return compare(f, values[0], f.operand.values)
}

// read gives the value of the user that a condition reads. It is known if the condition reads none.
func (u user) read(f *filter) (values []value, known bool) {
	switch {
	case f == nil || f.user == "" && f.operand.user == "":
		return nil, true
	case f.user != "": // it must be of the type of what it is compared with
		return u.values(f.user, columnLikeAttribute(f.user), f.op == "$contains" || f.op == "$overlaps")
	}
	values, known = u.values(f.operand.user, f.column, f.takesList())
	if known && f.column == meta && f.op == "$contains" {
		return []value{ownedBy(values[0], f.operand.user)}, true
	}
	return values, known
}

func columnLikeAttribute(name string) string {
	if strings.HasPrefix(name, zone) {
		return zone
	}
	return "n"
}

// ownedBy is the JSON in which $contains puts a value of the user. Only an attribute can be a number.
func ownedBy(v value, name string) value {
	encoded, _ := json.Marshal(v) // a string always encodes
	if name != "login" && name != "key" && fits(v, "n") {
		encoded = []byte(v)
	}
	return value(`{"owner": {"id": ` + string(encoded) + `}}`)
}

// values gives what $user stands for beside a column, unless it is missing or does not fit.
func (u user) values(name, column string, takesList bool) (values []value, known bool) {
	found, known := u.attributes[name]
	switch name {
	case "login":
		found, known = attribute{values: []value{value(u.login)}}, u.login != ""
	case "key":
		found, known = attribute{values: []value{value(cmp.Or(u.key, u.login))}}, u.login != ""
	}
	misfit := slices.ContainsFunc(found.values, func(v value) bool { return !fits(v, column) })
	isStrayList := found.isList && !takesList
	return found.values, known && !misfit && !isStrayList
}

func decode(v value) (document any) {
	_ = json.Unmarshal([]byte(v), &document) // NULL is no JSON, and becomes nil
	return document
}

// textAt is PostgreSQL's #>> for a path that ends at a scalar or at nothing.
func textAt(v value, path []string) value {
	part := decode(v)
	for _, key := range path {
		list, _ := part.([]any)
		fields, _ := part.(map[string]any)
		if i, err := strconv.Atoi(key); err == nil && i < len(list) {
			part = list[i]
		} else {
			part = fields[key]
		}
	}
	if part == nil {
		return null
	}
	return value(fmt.Sprint(part))
}

// containsJSON is PostgreSQL's @>.
func containsJSON(whole, part any) bool {
	switch part := part.(type) {
	case map[string]any:
		fields, isObject := whole.(map[string]any)
		for key, wanted := range part {
			if found, has := fields[key]; !has || !containsJSON(found, wanted) {
				return false
			}
		}
		return isObject
	case []any:
		list, isList := whole.([]any)
		return isList && !slices.ContainsFunc(part, func(wanted any) bool {
			return !slices.ContainsFunc(list, func(found any) bool { return containsJSON(found, wanted) })
		})
	}
	return whole == part
}
