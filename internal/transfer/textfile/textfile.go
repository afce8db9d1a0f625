// Package textfile turns the bytes that people save into text, and names places in it.
package textfile

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// The limits on any input.
const (
	MaxBytes = 32 << 20
	MaxDepth = 200
	// maxMarks bounds memory, as a value of two bytes takes hundreds once it is parsed.
	maxMarks = 3_000_000
)

// File is decoded text whose lines end in \n.
type File struct {
	Name  string
	Title string // of a workbook's sheet
	Text  string
	Notes []Remark // what had to be assumed
}

// At returns the place of a byte of the text.
func (f File) At(offset int) Place {
	return Place{f.Name, 1 + strings.Count(f.Text[:min(max(offset, 0), len(f.Text))], "\n")}
}

// ReadBytes reads a file, up to the limit.
func ReadBytes(name string, r io.Reader) ([]byte, error) {
	whole := Place{File: name}
	data, err := io.ReadAll(io.LimitReader(r, MaxBytes+1))
	switch {
	case err != nil:
		return nil, fmt.Errorf("reading %s: %w", whole, err)
	case len(data) > MaxBytes:
		return nil, whole.Errorf("the file is larger than the limit of %d MiB", MaxBytes>>20)
	}
	return data, nil
}

// Read reads and decodes a file.
func Read(name string, r io.Reader, charset string) (File, error) {
	data, err := ReadBytes(name, r)
	if err != nil {
		return File{}, err
	}
	return Decode(name, data, charset)
}

// Decode turns bytes into text. What the bytes themselves show wins over charset, which may be empty,
// so that one charset can be given for a mixed set of files.
func Decode(name string, data []byte, charset string) (File, error) {
	whole := Place{File: name}
	if bytes.HasPrefix(data, []byte("PK\x03\x04")) || bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")) {
		return File{}, whole.Errorf("this is a workbook or an archive, not text; import takes CSV, and .xlsx workbooks that have no password")
	}
	enc, guessed, err := chooseEncoding(data, charset)
	if err != nil {
		return File{}, err
	}
	text := string(data)
	if enc != nil {
		if text, err = enc.NewDecoder().String(text); err != nil {
			return File{}, whole.Errorf("cannot decode the file: %v; name its encoding with --encoding", err)
		}
	}
	f := File{Name: name, Text: tidy(text)}
	if guessed {
		if err := f.doubtWestern(data); err != nil {
			return File{}, err
		}
		f.Notes = append(f.Notes, whole.Remark("not UTF-8, so read as Windows-1252; if accents come out wrong, use --encoding"))
	}
	return f, f.check(enc != nil)
}

// tidy also drops the end-of-file mark of DOS.
func tidy(text string) string {
	text = strings.TrimRight(strings.TrimLeft(text, "\ufeff"), "\x1a")
	return strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text)
}

func (f File) check(decoded bool) error {
	if strings.TrimSpace(f.Text) == "" {
		return Place{File: f.Name}.Errorf("the file is empty")
	}
	marks := 0
	for i, r := range f.Text {
		switch r {
		case '\n', ',', ';', '\t', '|', '[', '{':
			marks++
		}
		switch {
		case marks > maxMarks:
			return f.At(i).Errorf("the file has more than the limit of %d lines, separators and brackets; split it", maxMarks)
		case r < ' ' && r != '\n' && r != '\t':
			return f.At(i).Errorf("control character %U: the file is not text, or needs --encoding", r)
		case r == utf8.RuneError && (decoded || !strings.HasPrefix(f.Text[i:], "\ufffd")):
			return f.At(i).Errorf("bytes that are not valid in the file's encoding: it is damaged, or needs another --encoding")
		}
	}
	return nil
}

// chooseEncoding returns nil for UTF-8.
func chooseEncoding(data []byte, charset string) (enc encoding.Encoding, guessed bool, err error) {
	if charset != "" {
		if enc, err = named(charset); err != nil {
			return nil, false, err
		}
	}
	if wide := wideEncoding(data); wide != nil {
		return wide, false, nil
	}
	switch {
	case bytes.HasPrefix(data, []byte("\ufeff")), utf8.Valid(data):
		return nil, false, nil
	case enc != nil:
		return enc, false, nil
	}
	enc, err = named("windows-1252")
	return enc, true, err
}

func named(charset string) (encoding.Encoding, error) {
	if enc, err := htmlindex.Get(strings.NewReplacer("macroman", "mac", "mac-roman", "mac", "latin-", "latin").Replace(strings.ToLower(charset))); err == nil {
		return enc, nil
	}
	if enc, err := ianaindex.IANA.Encoding(charset); err == nil && enc != nil {
		return enc, nil
	}
	return nil, fmt.Errorf("unknown encoding %s: use a name such as windows-1252, windows-1250, cp850, macintosh or shift_jis", Quote(charset))
}

// wideEncoding recognises UTF-16 and UTF-32 by their mark, or by the zeros of a first ASCII letter.
func wideEncoding(data []byte) encoding.Encoding {
	if len(data) < 4 {
		return nil
	}
	a, b, c, d := data[0], data[1], data[2], data[3]
	switch {
	case a == 0 && b == 0 && d != 0:
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case a != 0 && c == 0 && d == 0:
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case a == 0xff && b == 0xfe, a != 0 && b == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case a == 0xfe && b == 0xff, a == 0 && b != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}
