//go:build openlayers

package server

import _ "embed"

// 'make web-assets' fetches this file.
//
//go:embed web/node_modules/ol/dist/ol.js
var fetchedOpenLayers []byte

func init() { openLayers = fetchedOpenLayers }
