package fourd

import (
	"encoding/json"
	"strings"

	"github.com/permsync/permsync/internal/transfer/textfile"
)

// shape is a type of JSON value, as a message names it.
type shape string

const (
	null    shape = "null"
	object  shape = "an object"
	list    shape = "a list"
	text    shape = "text"
	boolean shape = "true or false"
	number  shape = "a number"
)

// value is JSON that remembers its lines, which encoding/json's own values do not.
type value struct {
	shape    shape
	place    textfile.Place
	key      string // within an object, in lower case
	text     string
	truth    bool
	children []value
}

type jsonReader struct {
	decoder *json.Decoder
	rest    string
	offset  int64
	place   textfile.Place
}

func parseJSON(f textfile.File) (value, error) {
	if offset, err := textfile.CheckJSON(f.Text); err != nil {
		return value{}, f.At(offset).Errorf("%v", err)
	}
	r := jsonReader{decoder: json.NewDecoder(strings.NewReader(f.Text)), rest: f.Text, place: f.At(0)}
	r.decoder.UseNumber()
	return r.value(), nil
}

func (r *jsonReader) token() json.Token {
	token, _ := r.decoder.Token() // CheckJSON has read it all before
	passed := r.decoder.InputOffset() - r.offset
	r.place.Line += strings.Count(r.rest[:passed], "\n")
	r.rest, r.offset = r.rest[passed:], r.offset+passed
	return token
}

func (r *jsonReader) value() value {
	token := r.token()
	v := value{shape: null, place: r.place}
	switch token := token.(type) {
	case string:
		v.shape, v.text = text, strings.TrimSpace(token)
	case bool:
		v.shape, v.truth = boolean, token
	case json.Number:
		v.shape = number
	case json.Delim:
		if v.shape = list; token == '{' {
			v.shape = object
		}
		for r.decoder.More() {
			var key string
			if v.shape == object {
				key, _ = r.token().(string)
			}
			child := r.value()
			child.key = strings.ToLower(key)
			v.children = append(v.children, child)
		}
		r.token()
	}
	return v
}
