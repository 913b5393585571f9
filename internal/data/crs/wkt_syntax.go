package crs

import (
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
)

const maxDepth = 16 // a bound, compound system in WKT2 needs 8

// A node is KEYWORD[value, …, CHILD[…], …]. Its methods take nil for a node that is absent.
type node struct {
	keyword  string // in upper case
	values   []string
	children []*node
}

var errNotWKT = errors.New("the coordinate system's description is not well-formed WKT")

// parseNode reads the node that text starts with, and returns what follows it.
func parseNode(text string, depth int) (n *node, rest string, err error) {
	open := strings.IndexAny(text, "[(")
	if open < 0 || depth > maxDepth {
		return nil, "", errNotWKT
	}
	n, rest = &node{keyword: strings.ToUpper(strings.TrimSpace(text[:open]))}, text[open+1:]
	for {
		rest = strings.TrimLeft(rest, ", \t\r\n")
		switch end := strings.IndexAny(rest, `,[(])"`); {
		case end < 0:
			return nil, "", errNotWKT
		case rest[end] == '"': // a doubled quote makes two values of a remark, which does no harm
			value, after, closed := strings.Cut(rest[end+1:], `"`)
			if !closed {
				return nil, "", errNotWKT
			}
			n.values, rest = append(n.values, value), after
		case rest[end] == '[' || rest[end] == '(':
			var child *node
			if child, rest, err = parseNode(rest, depth+1); err != nil {
				return nil, "", err
			}
			n.children = append(n.children, child)
		case end == 0:
			return n, rest[1:], nil
		default:
			n.values, rest = append(n.values, strings.TrimSpace(rest[:end])), rest[end:]
		}
	}
}

func (n *node) is(keywords ...string) bool { return n != nil && slices.Contains(keywords, n.keyword) }

func (n *node) all(keywords ...string) (found []*node) {
	if n != nil {
		for _, child := range n.children {
			if child.is(keywords...) {
				found = append(found, child)
			}
		}
	}
	return found
}

func (n *node) child(keywords ...string) *node {
	if found := n.all(keywords...); found != nil {
		return found[0]
	}
	return nil
}

func (n *node) text(i int) string {
	if n == nil || i >= len(n.values) {
		return ""
	}
	return n.values[i]
}

// number gives otherwise for a value that is absent, and NaN for one that is no number.
func (n *node) number(i int, otherwise float64) float64 {
	if n.text(i) == "" {
		return otherwise
	}
	value, err := strconv.ParseFloat(n.text(i), 64)
	if err != nil {
		return math.NaN()
	}
	return value
}

// unit gives the metres or radians in the node's own unit.
func (n *node) unit(otherwise float64) float64 {
	units := []string{"UNIT", "LENGTHUNIT", "ANGLEUNIT", "SCALEUNIT"}
	return n.child(units...).number(1, n.child("AXIS").child(units...).number(1, otherwise))
}

// code gives the node's EPSG code, or "".
func (n *node) code() string {
	if id := n.child("AUTHORITY", "ID"); strings.EqualFold(id.text(0), "EPSG") {
		return id.text(1)
	}
	return ""
}
