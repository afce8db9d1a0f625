package admin

import (
	"encoding/xml"
	"io"
	"strings"
)

type junitSuites struct {
	XMLName xml.Name `xml:"testsuites"`
	junitCounts
	Suites []*junitSuite `xml:"testsuite"`
}

type junitSuite struct {
	Name string `xml:"name,attr"`
	junitCounts
	Cases []junitCase `xml:"testcase"`
}

type junitCounts struct {
	Tests    int `xml:"tests,attr"`
	Failures int `xml:"failures,attr"`
	Errors   int `xml:"errors,attr"`
	Skipped  int `xml:"skipped,attr"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	File    string        `xml:"file,attr"`
	Line    int           `xml:"line,attr"`
	Failure *junitMessage `xml:"failure"`
	Error   *junitMessage `xml:"error"`
	Skipped *junitMessage `xml:"skipped"`
}

type junitMessage struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

func (c *junitCounts) add(status Status) {
	c.Tests++
	switch status {
	case Failed:
		c.Failures++
	case Broken:
		c.Errors++
	case Skipped:
		c.Skipped++
	}
}

// WriteJUnit writes results as the XML that CI servers show, with a suite for each file.
func WriteJUnit(w io.Writer, results []Result) error {
	var all junitSuites
	for i, r := range results {
		if i == 0 || r.File != results[i-1].File {
			all.Suites = append(all.Suites, &junitSuite{Name: r.File})
		}
		c := junitCase{Name: r.Name, Class: r.File, File: r.File, Line: r.Line}
		if element := map[Status]**junitMessage{Failed: &c.Failure, Broken: &c.Error, Skipped: &c.Skipped}[r.Status]; element != nil {
			*element = &junitMessage{r.Details[0], strings.Join(r.Details, "\n")}
		}
		suite := all.Suites[len(all.Suites)-1]
		suite.Cases = append(suite.Cases, c)
		suite.add(r.Status)
		all.add(r.Status)
	}
	text, err := xml.MarshalIndent(all, "", "  ")
	if err == nil {
		_, err = io.WriteString(w, xml.Header+string(text)+"\n")
	}
	return err
}
