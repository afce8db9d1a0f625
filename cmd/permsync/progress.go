package main

import (
	"time"

	"github.com/schollz/progressbar/v3"
)

// progress shows a bar on a terminal, once a pass has proved long.
type progress struct {
	a     *app
	began time.Time
	bar   *progressbar.ProgressBar
}

func (a *app) newProgress() *progress { return &progress{a: a, began: time.Now()} }

func (p *progress) show(done, total int) {
	if p.bar == nil && done < total && time.Since(p.began) > 300*time.Millisecond && isTerminal(p.a.log) {
		p.bar = progressbar.NewOptions(total, progressbar.OptionSetWriter(p.a.log), progressbar.OptionSetDescription("Applying"),
			progressbar.OptionShowCount(), progressbar.OptionClearOnFinish())
	}
	if p.bar != nil {
		p.bar.ChangeMax(total)
		_ = p.bar.Set(done) // a bar that cannot be drawn is no reason to stop
	}
}

func (p *progress) clear() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}
