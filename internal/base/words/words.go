// Package words spells the counts and lists in messages.
package words

import (
	"fmt"
	"strings"
)

// Plural gives "1 row" or "2 rows".
func Plural[N int | int64 | uint64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// Or gives "a, b or c".
func Or[S ~string](names []S) string { return join(names, " or ") }

// And gives "a, b and c".
func And[S ~string](names []S) string { return join(names, " and ") }

// FirstFew gives "a, b, c", or "a, b and 7 more" if there are more than most.
func FirstFew(names []string, most int) string {
	if len(names) <= most {
		return join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", join(names[:most], ", "), len(names)-most)
}

func join[S ~string](names []S, beforeLast string) string {
	var list strings.Builder
	for i, name := range names {
		switch {
		case i == 0:
		case i == len(names)-1:
			list.WriteString(beforeLast)
		default:
			list.WriteString(", ")
		}
		list.WriteString(string(name))
	}
	return list.String()
}

// Shell quotes text so that a POSIX shell takes it as one word.
func Shell(text string) string {
	const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,:/@%"
	if text != "" && strings.Trim(text, plain) == "" {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
