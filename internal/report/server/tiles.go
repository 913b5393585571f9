package server

import (
	"errors"
	"fmt"
	"strings"

	"github.com/geokern/geokern/internal/base/lazy"
)

// Tiles is a base map, which the browser loads by itself.
type Tiles struct {
	URL       string `json:"url"`
	Credit    string `json:"credit"`
	CreditURL string `json:"credit_url,omitempty"`

	source string // for the Content-Security-Policy
}

// tileAddress captures the scheme, a first label that varies as in {a-c}, and the rest of the host.
var tileAddress = lazy.MustCompile(`^(https?://)([\w-]*\{\w+-\w+\}[\w-]*\.)?([\w.-]+(?::\d+)?)/\S+$`)

// NewTiles takes "osm", or an address with {z}, {x} and {y} and the credit that its owner asks for.
func NewTiles(address, credit string) (*Tiles, error) {
	t := &Tiles{URL: strings.Replace(address, "{s}", "{a-c}", 1), Credit: strings.TrimSpace(credit)}
	if strings.EqualFold(address, "osm") {
		t.URL, t.CreditURL = "https://tile.openstreetmap.org/{z}/{x}/{y}.png", "https://www.openstreetmap.org/copyright"
		t.Credit = strings.TrimSpace("© OpenStreetMap contributors " + t.Credit)
	}
	parts := tileAddress.FindStringSubmatch(t.URL)
	has := func(word string) bool { return strings.Contains(t.URL, word) }
	if parts == nil || !has("{z}") || !has("{x}") || !has("{y}") && !has("{-y}") {
		return nil, fmt.Errorf("--tiles %q is neither osm nor an address such as https://tiles.example.org/{z}/{x}/{y}.png", address)
	}
	if t.Credit == "" {
		return nil, errors.New("--tiles needs --tiles-credit, the line that the tiles' owner asks to have shown")
	}
	if t.source = parts[1] + parts[3]; parts[2] != "" {
		t.source = parts[1] + "*." + parts[3]
	}
	return t, nil
}
