package main

import (
	"fmt"
	"time"
)

// unit formats a figure.
type unit func(float64) string

func mebibytes(n float64) string { return fmt.Sprintf("%.1f MiB", n) }

func plainNumber(n float64) string { return fmt.Sprint(n) }

func seconds(n float64) string {
	switch {
	case n >= 1:
		return fmt.Sprintf("%.2f s", n)
	case n >= 0.001:
		return fmt.Sprintf("%.2f ms", n*1e3)
	}
	return fmt.Sprintf("%.0f µs", n*1e6)
}

// row is a line of the table. Its target bounds the ratio or, with no baseline, the figure; zero is none.
type row struct {
	name, baselineName         string
	unit                       unit
	measured, baseline, target float64
}

func timeRow(name string, measured time.Duration, baselineName string, baseline time.Duration, target float64) row {
	return row{name, baselineName, seconds, measured.Seconds(), baseline.Seconds(), target}
}

const tableHead = `| Figure | permsync | Baseline | Ratio | Target | Result |
|---|--:|---|--:|--:|---|`

func (r row) String() string {
	judged, baseline, ratio, target := r.measured, "", "", r.unit(r.target)
	if r.baselineName != "" {
		judged = r.measured / r.baseline
		baseline, ratio, target = r.baselineName+": "+r.unit(r.baseline), fmt.Sprintf("%.3g×", judged), fmt.Sprintf("%g×", r.target)
	}
	result := "missed"
	if r.target == 0 {
		target, result = "", ""
	} else if judged <= r.target {
		result = "met"
	}
	return fmt.Sprintf("| %s | %s | %s | %s | %s | %s |", r.name, r.unit(r.measured), baseline, ratio, target, result)
}
