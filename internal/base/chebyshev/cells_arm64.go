package chebyshev

func init() { combiners = append(combiners, combineNEON) }
