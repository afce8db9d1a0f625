package oracle

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"testing"
)

// plainCases is the length of a run without flags, whose cases are always the same.
const plainCases = 4

var (
	cases     = flag.Int("oracle.cases", 0, "run this many cases, from a random seed unless -oracle.seed gives one")
	firstSeed = flag.Uint64("oracle.seed", 0, "the seed of the first case; without -oracle.cases, of the only one")
)

func seeds() (first uint64, count int) {
	switch {
	case *firstSeed != 0:
		return *firstSeed, max(*cases, 1)
	case *cases != 0:
		return rand.Uint64N(1e9), *cases
	}
	return 1, plainCases
}

func TestModel(t *testing.T) {
	reached := tally{}
	first, count := seeds()
	for i := range count {
		seed := first + uint64(i)
		t.Run(fmt.Sprintf("seed=%d", seed), func(t *testing.T) {
			reached["cases"]++
			play(t, seed, reached)
		})
	}
	t.Logf("reached:\n%s", reached)
	// A few cases from another seed can miss a rare kind by chance.
	isPlain, isComplete := *cases == 0 && *firstSeed == 0, reached["cases"] == count && !t.Failed()
	if isComplete && (isPlain || count >= 5*plainCases) {
		for _, name := range reached.missing() {
			t.Errorf("the cases had no %s", name)
		}
	}
}
