package main

import (
	"io"
	"sync/atomic"
	"time"

	"github.com/schollz/progressbar/v3"
)

// progress shows a bar on a terminal, once a pass has proved long. It is drawn on a timer, because most
// of a long pass can go by before its first commit.
type progress struct {
	done, total atomic.Int64
	stop        chan struct{}
}

func (a *app) newProgress() *progress {
	if !isTerminal(a.log) {
		return &progress{}
	}
	return startProgress(a.log)
}

func startProgress(terminal io.Writer) *progress {
	p := &progress{stop: make(chan struct{})}
	go p.draw(terminal)
	return p
}

// draw ignores its errors: a bar that cannot be drawn is no reason to stop.
func (p *progress) draw(terminal io.Writer) {
	defer close(p.stop)
	bar := progressbar.NewOptions(-1, progressbar.OptionSetWriter(terminal), progressbar.OptionSetDescription("Working"),
		progressbar.OptionSetSpinnerChangeInterval(0), progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(true))
	for pause := 300 * time.Millisecond; ; pause = 100 * time.Millisecond {
		select {
		case <-p.stop:
			_ = bar.Clear()
			return
		case <-time.After(pause):
		}
		if done, total := p.done.Load(), p.total.Load(); done < total {
			bar.ChangeMax64(total)
			_ = bar.Set64(done)
		} else {
			_ = bar.RenderBlank()
		}
	}
}

func (p *progress) show(done, total int) {
	p.total.Store(int64(total))
	p.done.Store(int64(done))
}

// clear returns once the bar is gone.
func (p *progress) clear() {
	if p.stop != nil {
		p.stop <- struct{}{}
		<-p.stop
	}
}
