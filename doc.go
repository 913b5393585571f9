// Package geokern does kernel maths over readings in space and time: forecasts
// from station readings, Gi* hotspots in events, a network that predicts them,
// and warming from climate records.
//
// Each job is a function of a context and an options struct. The options are the
// flags of the geokern command, under the same names and in the same spelling,
// and their zero value is the command's default; messages name the flag. A job
// reads files or rows held in memory and prints nothing: its result holds typed
// rows and the [Messages]. Wrong options give an [*OptionError].
//
// Options and rows may gain fields, so give fields by name.
package geokern
