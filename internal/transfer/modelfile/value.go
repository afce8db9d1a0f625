package modelfile

import (
	"encoding/json"
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"
	"golang.org/x/text/width"

	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/textfile"
)

// parseValue reads text as a value of a kind.
func parseValue(kind modelrow.Kind, text string, order DateOrder) (modelrow.Cell, error) {
	var err error
	switch kind {
	case modelrow.Text:
		if strings.ContainsRune(text, 0) {
			err = errors.New("PostgreSQL cannot store the NUL character")
		}
	case modelrow.Boolean:
		text, err = parseBoolean(text)
	case modelrow.Integer:
		text, err = parseInteger(text)
	case modelrow.Time:
		text, err = ParseTime(text, order)
	case modelrow.List:
		return parseList(text)
	case modelrow.JSON:
		_, err = textfile.CheckJSON(text)
	}
	return modelrow.Of(text), err
}

// parseBoolean takes the words that spreadsheets and databases write; Access writes -1 for true.
func parseBoolean(text string) (string, error) {
	word := strings.TrimSuffix(strings.ToLower(text), ".0")
	if strings.IndexFunc(word, func(r rune) bool { return r >= '0' && r <= '9' }) < 0 {
		word = simplify(word)
	}
	switch word {
	case "true", "t", "1", "-1", "yes", "y", "on", "si", "s", "verdadero", "v", "sim", "verdadeiro", "oui", "vrai", "ja", "wahr", "vero":
		return "true", nil
	case "false", "f", "0", "no", "n", "off", "falso", "nao", "non", "faux", "nein", "falsch":
		return "false", nil
	}
	return "", errors.New("not a yes or a no: write true or false, 1 or 0, Sí or No")
}

var (
	zeroDecimals = regexp.MustCompile(`^([-+]?\d+)[.,](0{1,2}|0{4,})$`)
	grouped      = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([.,'’ \x{a0}\x{202f}]\d{3})+$`)
	oneGroup     = regexp.MustCompile(`^[-+]?\d+[.,]\d{3}$`)
	looseSpaces  = regexp.MustCompile(`\s*([{,}])\s*`)
)

func parseInteger(text string) (string, error) {
	text = zeroDecimals.ReplaceAllString(strings.Replace(width.Fold.String(text), "−", "-", 1), "$1")
	if n, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64); err == nil && strings.ContainsAny(text, "eE") {
		text = strconv.FormatFloat(n, 'g', 15, 64)
	}
	if oneGroup.MatchString(text) {
		return "", errors.New("the mark may separate thousands or decimals: write the number without it")
	}
	if grouped.MatchString(text) {
		text = strings.NewReplacer(".", "", ",", "", "'", "", "’", "", " ", "", "\u00a0", "", "\u202f", "").Replace(text)
	}
	n, err := strconv.ParseInt(text, 10, 32)
	if err != nil {
		return "", errors.New("not a whole number from -2147483648 to 2147483647")
	}
	return strconv.FormatInt(n, 10), nil
}

func parseList(text string) (modelrow.Cell, error) {
	var items []string
	var err error
	switch {
	case strings.HasPrefix(text, "["):
		err = json.Unmarshal([]byte(text), &items)
	case strings.HasPrefix(text, "{{"):
		err = errors.ErrUnsupported
	case strings.HasPrefix(text, "{"):
		if !strings.Contains(text, `"`) {
			text = looseSpaces.ReplaceAllString(text, "$1")
		}
		err = pgtype.NewMap().Scan(pgtype.TextArrayOID, pgtype.TextFormatCode, []byte(text), &items)
	default:
		for _, item := range strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(",;\n", r) }) {
			items = append(items, trim(item))
		}
		items = slices.DeleteFunc(items, func(item string) bool { return item == "" })
	}
	if err != nil {
		return modelrow.Cell{}, errors.New(`not a list of names: write a, b or ["a", "b"] or {a,b}`)
	}
	return modelrow.ListOf(items), nil
}
