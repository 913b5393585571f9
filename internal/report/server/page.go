package server

import (
	"bytes"
	"embed"
	"encoding/json"
	"html/template"
	"path"

	"github.com/paulmach/orb/geojson"
)

// The version and the hash are those of the package in web/package-lock.json, which a test checks.
const (
	openLayersCDN       = "https://cdn.jsdelivr.net/npm/ol@10.11.0/dist/ol.js"
	openLayersIntegrity = "sha384-rwbCGPbgxLkcQaFvIra1Vz3KBT1yBeF2/1VgLs/gCCNCJ61GHJGimHpkufVKcqap"
)

// openLayers is nil unless the build has the tag openlayers.
var openLayers []byte

// Offline reports whether the page works without the internet.
func Offline() bool { return openLayers != nil }

//go:embed web/page/*.html web/page/*.css web/page/*.js web/page/*.svg
var pageFiles embed.FS

// pageTypes does not ask the system, as Windows may call a script text/plain.
var pageTypes = map[string]string{".css": "text/css; charset=utf-8", ".js": "text/javascript; charset=utf-8", ".svg": "image/svg+xml"}

// routePage routes the page's files, and returns the page.
func (s *Server) routePage() (handler, error) {
	entries, err := pageFiles.ReadDir("web/page")
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		content, err := pageFiles.ReadFile("web/page/" + entry.Name())
		if err != nil {
			return nil, err
		}
		if mediaType, ok := pageTypes[path.Ext(entry.Name())]; ok {
			s.handle("/static/"+entry.Name(), fixed(mediaType, content))
		}
	}
	source := openLayersCDN
	if Offline() {
		source = "static/ol.js"
		s.handle("/"+source, fixed(pageTypes[".js"], openLayers))
	}
	page, err := template.ParseFS(pageFiles, "web/page/index.html")
	if err != nil {
		return nil, err
	}
	var text bytes.Buffer
	err = page.Execute(&text, map[string]any{"OpenLayers": source, "Integrity": openLayersIntegrity, "Synthetic": s.config.Synthetic})
	return fixed("text/html; charset=utf-8", text.Bytes()), err
}

// contentPolicy lets the page load its own files, OpenLayers and the tiles, and nothing else.
func contentPolicy(tiles *Tiles) string {
	scripts, images := "'self'", "'self'"
	if !Offline() {
		scripts += " " + openLayersCDN
	}
	if tiles != nil {
		images += " " + tiles.source
	}
	return "default-src 'none'; script-src " + scripts + "; img-src " + images +
		"; style-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
}

// documents returns the answers of /api/info and /api/outline.
func (s *Server) documents() (info, outline []byte, err error) {
	about := struct {
		Synthetic bool          `json:"synthetic"`
		Credit    string        `json:"credit"`
		Tiles     *Tiles        `json:"tiles"`
		Hotspots  *hotspotsInfo `json:"hotspots"`
		History   *historyInfo  `json:"history"`
		Forecast  *forecastInfo `json:"forecast"`
	}{Synthetic: s.config.Synthetic, Credit: s.config.Credit, Tiles: s.config.Tiles}
	if s.hotspots != nil {
		about.Hotspots = &s.hotspots.info
	}
	if s.history != nil {
		about.History = &s.history.info
	}
	if s.forecasts != nil {
		about.Forecast = &s.forecasts.info
	}
	if info, err = json.Marshal(about); err != nil {
		return nil, nil, err
	}
	// The shapes' attributes are not the page's business, and may be private.
	shapes := geojson.NewFeatureCollection()
	for _, feature := range s.config.Outline {
		if feature.Geometry != nil {
			shapes.Append(geojson.NewFeature(feature.Geometry))
		}
	}
	outline, err = shapes.MarshalJSON()
	return info, outline, err
}
