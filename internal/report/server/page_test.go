package server

import (
	"crypto/sha512"
	"encoding/base64"
	"encoding/json"
	"html"
	"os"
	"strings"
	"testing"
)

func TestOpenLayersIsPinned(t *testing.T) {
	var lock struct {
		Packages map[string]struct{ Version, Resolved string }
	}
	text, err := os.ReadFile("web/package-lock.json")
	if err != nil || json.Unmarshal(text, &lock) != nil {
		t.Fatal("the lock file cannot be read:", err)
	}
	if version := lock.Packages["node_modules/ol"].Version; !strings.Contains(openLayersCDN, "/ol@"+version+"/") {
		t.Errorf("the lock file has version %s, and the page asks for %s", version, openLayersCDN)
	}
	for name, p := range lock.Packages {
		if p.Resolved != "" {
			t.Errorf("the lock file ties %s to one registry", name)
		}
	}
	s := fixtureServer(t, nil)
	w := ask(s, "GET", "/")
	page, policy := html.UnescapeString(w.Body.String()), w.Header().Get("Content-Security-Policy")
	if !strings.Contains(page, `integrity="`+openLayersIntegrity) || strings.Contains(page, "https:") == Offline() || strings.Contains(policy, "https:") == Offline() {
		t.Errorf("offline is %v, with the policy %s and the page\n%.600s", Offline(), policy, page)
	}
	if Offline() {
		sum := sha512.Sum384(ask(s, "GET", "/static/ol.js").Body.Bytes())
		if hash := "sha384-" + base64.StdEncoding.EncodeToString(sum[:]); hash != openLayersIntegrity {
			t.Errorf("the embedded file has the hash %s", hash)
		}
	}
}

func TestOnlySyntheticDataAreCalledSo(t *testing.T) {
	for _, synthetic := range []bool{true, false} {
		s := fixtureServer(t, func(c *Config) { c.Synthetic = synthetic })
		if strings.Contains(ask(s, "GET", "/").Body.String(), "Synthetic demo data") != synthetic {
			t.Errorf("the page is wrong when synthetic is %v", synthetic)
		}
	}
}

func TestTilesNeedAnAddressAndACredit(t *testing.T) {
	for _, c := range [][3]string{
		{"osm", "", "https://tile.openstreetmap.org"},
		{"http://localhost:8080/{z}/{x}/{-y}.png?key=a", "mine", "http://localhost:8080"},
		{"https://{s}.tiles.example/{z}/{x}/{y}", "theirs", "https://*.tiles.example"},
		{"https://tiles.example/{z}/{x}/{y}", " ", ""},
		{"https://tiles.example/map.png", "theirs", ""},
		{"https://tiles.example;script-src/{z}/{x}/{y}", "theirs", ""},
		{"tiles/{z}/{x}/{y}.png", "mine", ""},
	} {
		tiles, err := NewTiles(c[0], c[1])
		if (err != nil) != (c[2] == "") || err == nil && (tiles.Credit == "" || !strings.Contains(contentPolicy(tiles), "img-src 'self' "+c[2]+";")) {
			t.Errorf("%q: %+v, %v", c, tiles, err)
		}
	}
}
