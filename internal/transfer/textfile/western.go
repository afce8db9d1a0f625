package textfile

import (
	"bytes"
	"regexp"
	"strings"
	"unicode/utf8"
)

// unlikelyWestern matches what other code pages turn into when read as Windows-1252: unassigned
// bytes, signs inside a word, a capital after a small letter, and words with no plain letter.
var unlikelyWestern = regexp.MustCompile(`[\x{80}-\x{9f}\x{fffd}]` +
	`|\pL[¢£¤¥¡¿‚„‡†ˆ‰ƒ¦§¨¬¯±¶¸˜‹]|[¢¤¥‡†ˆ‰ƒ¦¨¬¯¶¸˜]\pL` +
	`|\pL[\x{a0}–—•™›…©®°²³¹¼½¾×÷«»“”‘]\p{Ll}` +
	`|\p{Ll}[À-ÖØ-ÞŠŽŒŸ]|[^\x00-\x7f]{4}`)

// doubtWestern refuses a file that was taken for Windows-1252 and does not look it.
func (f File) doubtWestern(data []byte) error {
	if line, mixed := strayLine(data); mixed {
		return Place{f.Name, line}.Errorf(
			"this line is not UTF-8, though other parts of the file look like it; save it in one encoding, or name it with --encoding")
	}
	at := unlikelyWestern.FindStringIndex(f.Text)
	if at == nil {
		return nil
	}
	const edges = " \t\n,;\""
	word := f.Text[strings.LastIndexAny(f.Text[:at[0]], edges)+1:]
	if end := strings.IndexAny(word, edges); end >= 0 {
		word = word[:end]
	}
	return f.At(at[0]).Errorf("the file is not UTF-8, and as Windows-1252 it would read %s; "+
		"name its encoding with --encoding (cp850, macintosh, windows-1250, windows-1251, windows-1252…)", Quote(word))
}

// strayLine finds the first line that is not UTF-8, and tells whether another uses UTF-8 beyond ASCII.
func strayLine(data []byte) (first int, mixed bool) {
	number := 0
	for line := range bytes.Lines(data) {
		number++
		switch {
		case utf8.Valid(line):
			mixed = mixed || utf8.RuneCount(line) < len(line)
		case first == 0:
			first = number
		}
	}
	return first, mixed
}
