package main

import (
	"context"
	"math"
	"slices"
	"time"
)

// trial does something once, checks that it was done, and says how long the doing took.
type trial func(context.Context) (time.Duration, error)

type samples []time.Duration

// alternate runs two trials n times each, in the order ABBA, so that neither a slow spell of the machine
// nor going second favours one of them.
func alternate(ctx context.Context, n int, a, b trial) (samples, samples, error) {
	trials, times := [2]trial{a, b}, [2]samples{}
	for i := range 2 * n {
		side := (i + i/2) % 2
		took, err := trials[side](ctx)
		if err != nil {
			return nil, nil, err
		}
		times[side] = append(times[side], took)
	}
	return times[0], times[1], nil
}

func (s samples) median() time.Duration {
	if len(s) == 0 {
		return 0
	}
	sorted := slices.Sorted(slices.Values(s))
	return (sorted[(len(s)-1)/2] + sorted[len(s)/2]) / 2
}

// quantile is by nearest rank.
func (s samples) quantile(q float64) time.Duration {
	if len(s) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(s))[int(math.Ceil(q*float64(len(s))))-1]
}
