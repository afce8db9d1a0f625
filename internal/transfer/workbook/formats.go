package workbook

import (
	"regexp"
	"strings"

	"github.com/xuri/excelize/v2"
)

// showValues changes the workbook's number formats so that each cell shows what it means: a date in
// ISO 8601, whatever the language, and a number in full. Only a format that adds leading zeros stays.
func (b *book) showValues() error {
	if b.Styles == nil || b.Styles.CellXfs == nil {
		return nil
	}
	iso, err := b.NewStyle(&excelize.Style{CustomNumFmt: new("yyyy-mm-dd hh:mm:ss")})
	if err != nil {
		return err
	}
	formats, noFormat := b.Styles.CellXfs.Xf, new(-1)
	isoFormat := formats[iso].NumFmtID
	for i := range formats {
		style, err := b.GetStyle(i)
		switch {
		case err != nil:
			return err
		case showsDate(style):
			formats[i].NumFmtID = isoFormat
		case !padsWithZeros(style):
			formats[i].NumFmtID = noFormat
		}
	}
	return nil
}

var (
	// literalText matches the parts of a format that are no placeholder: "text", \x, _x, *x and [colour or locale].
	literalText = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*\]`)
	midnight    = regexp.MustCompile(`^\d{4}-\d\d-\d\d 00:00:00$`)
)

func placeholders(style *excelize.Style) string {
	if style.CustomNumFmt == nil {
		return ""
	}
	return strings.ToLower(literalText.ReplaceAllString(*style.CustomNumFmt, ""))
}

func showsDate(style *excelize.Style) bool {
	if style.CustomNumFmt != nil {
		return strings.ContainsAny(placeholders(style), "dy")
	}
	// The built-in formats for dates: the Western ones, then the East Asian and the Thai.
	for _, ids := range [][2]int{{14, 17}, {22, 22}, {27, 31}, {34, 36}, {50, 58}, {71, 74}, {77, 77}, {81, 81}} {
		if style.NumFmt >= ids[0] && style.NumFmt <= ids[1] {
			return true
		}
	}
	return false
}

func padsWithZeros(style *excelize.Style) bool {
	format := placeholders(style)
	return strings.Contains(format, "00") && !strings.ContainsAny(format, ".,%+")
}

func withoutMidnight(cell string) string {
	if midnight.MatchString(cell) {
		return strings.TrimSuffix(cell, " 00:00:00")
	}
	return cell
}
