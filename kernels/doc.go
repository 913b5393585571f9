// Package kernels forecasts a value at a place and time as the weighted mean of
// readings, with weights that are sums or products of Gaussians over distance,
// date and hour.
//
// A program describes its [Readings], a [Kernel] and some [Query] values, and
// asks a [Forecaster]. The forecaster packs the readings into tensors, hands
// them to a [Backend] once, and evaluates each batch of queries as a gorgonia
// graph of fused operations. [Reference] is the float64 back end that defines
// the right answer; packages cpu and gpu hold the fast ones.
//
// [Forecaster.Node] puts a forecast in a graph of your own, with its gradient.
// [Solve] does the small linear systems of kriging.
//
// [Packed], [Task], [Term], [Point], [Sums], [Run], [Pull] and [TermSlopes] matter only
// to someone who writes a back end.
package kernels
