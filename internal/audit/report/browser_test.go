package report

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
)

// browser is headless Chromium with a report open.
type browser struct {
	t   *testing.T
	ctx context.Context
}

func openReport(t *testing.T, r *Report) browser {
	t.Helper()
	var html strings.Builder
	path := filepath.Join(t.TempDir(), "review.html")
	if r.WriteHTML(&html) != nil || os.WriteFile(path, []byte(html.String()), 0o600) != nil {
		t.Fatal("cannot write the report")
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.DisableGPU, chromedp.WSURLReadTimeout(2*time.Minute),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	ctx, stopClock := context.WithTimeout(context.Background(), 5*time.Minute)
	ctx, stopBrowser := chromedp.NewExecAllocator(ctx, options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	b, drained := browser{t, ctx}, make(chan struct{})
	// The console shows exceptions, and whatever the content security policy refused.
	messages := chromedp.Console(ctx)
	go func() {
		defer close(drained)
		for m, err := range messages {
			if err != nil {
				return
			} else if !strings.Contains(m.Text, "Content Security Policy") || !strings.Contains(m.Text, "data:") {
				t.Errorf("the console says: %s", m)
			}
		}
	}()
	t.Cleanup(func() { closeTab(); stopBrowser(); stopClock(); <-drained })
	b.do(chromedp.EmulateViewport(1400, 800), chromedp.Navigate("file://"+filepath.ToSlash(path)), chromedp.WaitVisible(`[role=gridcell]`))
	return b
}

func (b browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.t.Fatal(err)
	}
}

func (b browser) value(expression string) string {
	b.t.Helper()
	text, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("(async () => String("+expression+"))()", chromedp.EvalAwaitPromise))
	if err != nil {
		b.t.Fatalf("%s: %v", expression, err)
	}
	return text
}

func (b browser) is(expression, want string) {
	b.t.Helper()
	if got := b.value(expression); got != want {
		b.t.Errorf("%s is %q, want %q", expression, got, want)
	}
}

// texts is an expression for the texts of some elements, joined by "|".
func texts(selector string) string {
	return fmt.Sprintf(`[...document.querySelectorAll(%q)].map((n) => n.textContent).join('|')`, selector)
}

func (b browser) shows(selector string, parts ...string) {
	b.t.Helper()
	text := b.value(texts(selector))
	for _, part := range parts {
		if !strings.Contains(text, part) {
			b.t.Errorf("%s lacks %q: %s", selector, part, text)
		}
	}
}

// click uses the mouse. It finds the place first, since the grid's elements are drawn anew all the time.
func (b browser) click(selector string) {
	b.t.Helper()
	var x, y float64
	place := b.value(fmt.Sprintf(`((r) => (r.x + r.width / 2) + ' ' + (r.y + r.height / 2))(document.querySelector(%q).getBoundingClientRect())`, selector))
	if _, err := fmt.Sscan(place, &x, &y); err != nil {
		b.t.Fatal(err)
	}
	b.do(chromedp.MouseClickXY(x, y))
}

func (b browser) set(id, value string) {
	b.t.Helper()
	b.value(fmt.Sprintf(`Object.assign(document.getElementById(%q), {value: %q}).dispatchEvent(new Event('input'))`, id, value))
}
