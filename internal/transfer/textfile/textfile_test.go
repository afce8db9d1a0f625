package textfile

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const spanish = "código\nAÑO,Facturación común\n"

func encode(t *testing.T, enc encoding.Encoding, text string) string {
	t.Helper()
	encoded, err := enc.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func TestEveryFormGivesTheSameText(t *testing.T) {
	forms := map[string]encoding.Encoding{
		"UTF-8": unicode.UTF8, "UTF-8 marked": unicode.UTF8BOM, "Windows-1252": charmap.Windows1252,
		"UTF-16LE marked": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE marked": unicode.UTF16(unicode.BigEndian, unicode.UseBOM), "UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-32LE": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "UTF-32BE": utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	}
	for name, enc := range forms {
		for _, newline := range []string{"\n", "\r\n", "\r", "\r\r\n"} {
			f, err := Read("f", strings.NewReader(encode(t, enc, strings.ReplaceAll(spanish, "\n", newline))), "")
			if err != nil || f.Text != spanish || (len(f.Notes) > 0) != (name == "Windows-1252") {
				t.Errorf("%s with %q: got %q, %v, %v", name, newline, f.Text, f.Notes, err)
			}
		}
	}
}

func TestOtherCodePagesNeedTheirName(t *testing.T) {
	for charset, c := range map[string]struct {
		enc  encoding.Encoding
		text string
	}{
		"cp850": {charmap.CodePage850, spanish}, "macintosh": {charmap.Macintosh, spanish},
		"windows-1251": {charmap.Windows1251, "code\nПродажи\n"}, "windows-1250": {charmap.Windows1250, "code\nDział sprzedaży\n"},
		"shift_jis": {japanese.ShiftJIS, "code\n営業部\n"},
	} {
		data := encode(t, c.enc, c.text)
		if _, err := Read("f", strings.NewReader(data), ""); err == nil || !strings.Contains(err.Error(), "--encoding") {
			t.Errorf("%s without its name: got %v", charset, err)
		}
		if f, err := Read("f", strings.NewReader(data), charset); err != nil || f.Text != c.text {
			t.Errorf("%s: got %q, %v", charset, f.Text, err)
		}
	}
}

func TestWhatIsNotTextIsRefused(t *testing.T) {
	for data, want := range map[string]string{
		"":                               "f: the file is empty",
		strings.Repeat("a,", maxMarks+1): "f:1: the file has more than the limit of 3000000",
		"PK\x03\x04":                     "f: this is a workbook",
		"año\nb\na\xf1o\n":               "f:3: this line is not UTF-8",
		"\ufeffa\na\xf1o\n":              "f:2: bytes that are not valid",
		"abcd\n\x1b[2J":                  "f:2: control character U+001B",
		"\xff\xfea\x00\n\x00b":           "f:2: bytes that are not valid",
		strings.Repeat("a", MaxBytes+1):  "f: the file is larger than the limit of 32 MiB",
	} {
		if _, err := Read("f", strings.NewReader(data), ""); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%.20q: got %v, want %s", data, err, want)
		}
	}
}

func TestFaultsAreOrderedShortAndPrintable(t *testing.T) {
	var faults Faults
	for line := 30; line > 0; line-- {
		faults.Add(Place{"a\x1b.csv", line}, "bad %s", "x\ny")
	}
	lines := strings.Split(faults.Err().Error(), "\n")
	if len(lines) != 21 || lines[0] != `a\x1b.csv:1: bad x\ny` || lines[20] != "and at least 10 more" {
		t.Errorf("got %q", lines)
	}
}
