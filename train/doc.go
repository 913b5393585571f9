// Package train fits a small neural network to values on a map, and keeps it in a file.
//
// The [History] recipe predicts each place's next counts from the recent ones: [Prepare] turns [Counts] into examples,
// [Prepared.Fit] trains on them, and [Model.Forecast] predicts with a band. The others predict a cell's Gi* hotspot
// score from the weekday, the hour and the weather.
//
// [Fit] takes a [Table], a [Recipe] and any back end, and returns a [Model] whose [Info] gives the error on held-out
// dates beside that of a table of means. Each epoch is a gorgonia graph whose Ops call the back end. The shuffle and
// the dropout are functions of the seed and the step, so a run gives the same bytes at any thread count, and also
// when it is stopped and resumed.
package train
