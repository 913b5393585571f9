// The map that the views share, with its pointer and keyboard.

import { CellLayer, cornerOf } from "./cells.js";
import { numbersOf } from "./controls.js";
import { byId, degrees, hideNotice } from "./dom.js";
import { showLegend } from "./scale.js";
import { ZoneLayer } from "./zones.js";

/** A station within so many pixels is under the pointer. */
const reach = 6;

/**
 * @param {string} color
 * @param {number} width
 */
function stroke(color, width) {
  return new ol.style.Stroke({ color, width });
}

function graticule() {
  const text = {
    font: "11px Inter, system-ui, sans-serif",
    fill: new ol.style.Fill({ color: "#566170" }),
    stroke: stroke("#fffc", 3),
  };
  return new ol.layer.Graticule({
    strokeStyle: stroke("#1b243020", 1),
    intervals: [30, 10, 5, 2, 1, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001],
    targetSize: 110,
    wrapX: false,
    showLabels: true,
    lonLabelFormatter: (lon) => degrees(lon, "EW"),
    latLabelFormatter: (lat) => degrees(lat, "NS"),
    latLabelPosition: 0,
    lonLabelStyle: new ol.style.Text({ ...text, textBaseline: "bottom", offsetY: -3 }),
    latLabelStyle: new ol.style.Text({ ...text, textAlign: "start", offsetX: 5 }),
  });
}

/** @param {Place} place */
function project(place) {
  return ol.proj.fromLonLat([place.lon, place.lat]);
}

export class SharedMap {
  /** @type {View | null} */
  view = null;
  onMove = () => {};
  /** @type {number[] | null} the pixel that the pointer is on */
  #pointer = null;
  #pointerLeft = 0;
  /** The camera as this class left it, to tell a user's moves from its own. */
  #framed = "";
  #target = byId("map");
  #mark = new ol.Feature();
  #outline = new ol.source.Vector();
  #stationSource = new ol.source.Vector();
  #stations = new ol.layer.Vector({
    source: this.#stationSource,
    style: {
      "circle-radius": 1.9,
      "circle-fill-color": "#fff",
      "circle-stroke-color": "#1b2430c0",
      "circle-stroke-width": 0.8,
    },
    visible: false,
  });
  #zoneSource = new ol.source.Vector();
  /** The second map shows what happened beside a prediction. */
  #sides;
  #map;

  /** @param {Info["tiles"]} tiles */
  constructor(tiles) {
    const rings = [stroke("#fff", 5.5), stroke("#1b2430", 2.5)].map(
      (line) => new ol.style.Style({ image: new ol.style.Circle({ radius: 8, stroke: line }) }),
    );
    const view = new ol.View({ center: [0, 0], zoom: 1, maxZoom: 20, multiWorld: true, enableRotation: false });
    const marks = new ol.source.Vector({ features: [this.#mark] });
    const base = tiles && new ol.source.XYZ({ url: tiles.url, maxZoom: 19 });
    this.#sides = [this.#target, byId("twin")].map((target, side) => {
      const [cells, zones] = [new CellLayer(tiles ? 0.7 : 1), new ZoneLayer(this.#zoneSource, tiles ? 0.7 : 1)];
      const map = new ol.Map({
        target,
        view,
        controls: side === 0 ? [new ol.control.Zoom(), new ol.control.ScaleLine()] : [],
        interactions: ol.interaction.defaults
          .defaults({ onFocusOnly: false, keyboard: false })
          .extend([new ol.interaction.KeyboardPan({ pixelDelta: 12, duration: 0 }), new ol.interaction.KeyboardZoom()]),
        layers: [
          ...(base ? [new ol.layer.Tile({ source: base })] : []),
          cells.layer,
          zones.layer,
          graticule(),
          new ol.layer.Vector({ source: this.#outline, style: { "stroke-color": "#1b2430a0", "stroke-width": 0.8 } }),
          ...(side === 0 ? [this.#stations] : []),
          new ol.layer.Vector({ source: marks, style: rings }),
        ],
      });
      return { target, map, cells, zones };
    });
    this.#map = this.#sides[0].map;
    this.#listen();
  }

  #listen() {
    // The two maps have one size and one camera, so a pixel is the same place in both.
    for (const { target, map } of this.#sides) {
      map.on("click", (event) => this.#pick(event.pixel));
      map.on("pointermove", (event) => this.#point(event.dragging ? null : event.pixel, target.offsetLeft));
      target.addEventListener("pointerleave", () => this.#point(null));
    }
    this.#map.on("moveend", () => {
      if (this.view && this.#camera() !== this.#framed) {
        this.view.controls.settings.at = this.#framed = this.#camera();
        this.onMove();
      }
      this.#hover();
    });
    this.#target.addEventListener("focus", () => this.#hover());
    this.#target.addEventListener("blur", () => this.#hover());
    this.#target.addEventListener("keydown", (event) => {
      if (event.target !== this.#target) return;
      this.#point(null);
      if (event.key === "Enter" || event.key === " ") {
        event.preventDefault();
        this.#pick(this.#middle());
      }
    });
  }

  /**
   * Shows a view's whole grid, or the part that its settings name.
   * @param {View} view
   */
  frame(view) {
    const [camera, grid, at] = [this.#map.getView(), view.grid, numbersOf(view.controls.settings.at, 90, 360, 30)];
    for (const { map } of this.#sides.toReversed()) map.updateSize();
    if (at) {
      camera.setCenter(project({ lat: at[0], lon: at[1] }));
      camera.setZoom(at[2]);
    } else {
      camera.fit([...cornerOf(grid, 0, 0), ...cornerOf(grid, grid.columns, grid.rows)], {
        size: this.#map.getSize(),
        padding: [8, 8, 8, 8],
      });
    }
    this.view = view;
    this.#framed = this.#camera();
  }

  /**
   * @param {string} caption says what the values are for
   * @param {Grid} grid
   * @param {Values} values
   * @param {import("./scale.js").Scale} scale
   */
  show(caption, grid, values, scale) {
    this.#sides[0].cells.paint(grid, values, scale);
    this.#explain(caption, scale);
  }

  /**
   * Shows a prediction beside what happened.
   * @param {string} caption
   * @param {Grid | null} grid null for zones
   * @param {Values} predicted
   * @param {Values} observed
   * @param {import("./scale.js").Scale} scale
   */
  showPair(caption, grid, predicted, observed, scale) {
    [predicted, observed].forEach((values, side) => {
      if (grid) this.#sides[side].cells.paint(grid, values, scale);
      else this.#sides[side].zones.paint(values, scale);
    });
    byId("twin-name").textContent = observed.some((value) => value !== null) ? "What happened" : "Not known yet";
    this.#explain(caption, scale);
  }

  /**
   * @param {string} caption
   * @param {import("./scale.js").Scale} scale
   */
  #explain(caption, scale) {
    byId("caption").textContent = caption;
    hideNotice();
    showLegend(scale);
    this.#hover();
  }

  /** @param {object} collection GeoJSON whose features have the property `place` */
  addZones(collection) {
    const features = new ol.format.GeoJSON().readFeatures(collection, { featureProjection: "EPSG:3857" });
    for (const feature of features) feature.setId(feature.get("place"));
    this.#zoneSource.addFeatures(features);
  }

  /**
   * @param {Place} place
   * @returns {number} the zone that holds it, or whose dot is there; else -1
   */
  zoneAt(place) {
    const at = project(place);
    const zone = this.#zoneSource.getFeaturesAtCoordinate(at)[0] ?? this.#zoneSource.getClosestFeatureToCoordinate(at);
    const shape = zone?.getGeometry();
    if (!shape) return -1;
    const [x, y] = shape.getClosestPoint(at);
    const near = Math.hypot(x - at[0], y - at[1]) <= reach * (this.#map.getView().getResolution() ?? 0);
    return near || shape.intersectsCoordinate(at) ? zone.get("place") : -1;
  }

  /**
   * @param {number} zone
   * @returns {Place | null}
   */
  middleOf(zone) {
    const shape = this.#zoneSource.getFeatureById(zone)?.getGeometry();
    if (!shape) return null;
    const parts =
      shape instanceof ol.geom.MultiPolygon ? shape.getPolygons() : shape instanceof ol.geom.Polygon ? [shape] : [];
    const largest = parts.sort((a, b) => b.getArea() - a.getArea())[0];
    const middle = largest?.getInteriorPoint().getCoordinates() ?? shape.getExtent();
    const [lon, lat] = ol.proj.transform(middle.slice(0, 2), "EPSG:3857", "EPSG:4326");
    return { lon, lat };
  }

  clear() {
    byId("caption").textContent = "";
    showLegend(null);
    for (const layer of this.#sides.flatMap(({ cells, zones }) => [cells, zones])) layer.clear();
    this.#hover();
  }

  /** @param {Place | null} place */
  mark(place) {
    this.#mark.setGeometry(place ? new ol.geom.Point(project(place)) : undefined);
  }

  /** @param {object} collection GeoJSON */
  addOutline(collection) {
    this.#outline.addFeatures(new ol.format.GeoJSON().readFeatures(collection, { featureProjection: "EPSG:3857" }));
  }

  /** @param {Station[]} stations */
  addStations(stations) {
    this.#stationSource.addFeatures(
      stations.map((station) => new ol.Feature({ geometry: new ol.geom.Point(project(station)), station })),
    );
  }

  /** @param {boolean} visible */
  showStations(visible) {
    this.#stations.setVisible(visible);
  }

  #camera() {
    const camera = this.#map.getView();
    const [lon, lat] = ol.proj.transform(camera.getCenter() ?? [0, 0], "EPSG:3857", "EPSG:4326");
    return `${lat.toFixed(5)},${lon.toFixed(5)},${camera.getZoom()?.toFixed(2)}`;
  }

  #middle() {
    return (this.#map.getSize() ?? [0, 0]).map((length) => length / 2);
  }

  /**
   * @param {number[]} pixel
   * @returns {{place: Place, station?: Station} | null}
   */
  #under(pixel) {
    const at = this.#map.getCoordinateFromPixel(pixel);
    if (!at) return null;
    const [lon, lat] = ol.proj.transform(at, "EPSG:3857", "EPSG:4326");
    /** @type {Station | undefined} */
    const nearest = this.#stations.getVisible()
      ? this.#stationSource.getClosestFeatureToCoordinate(at)?.get("station")
      : undefined;
    const [x, y] = nearest ? this.#map.getPixelFromCoordinate(project(nearest)) : [Infinity, 0];
    const station = Math.hypot(x - pixel[0], y - pixel[1]) <= reach ? nearest : undefined;
    return { place: { lat, lon: lon < -180 || lon > 360 ? ol.proj.toLonLat(at)[0] : lon }, station };
  }

  /** @param {number[]} pixel */
  #pick(pixel) {
    const under = this.#under(pixel);
    if (under && this.view?.pick) this.view.pick(under.place);
    else if (under) this.view?.controls.pick(under.place);
  }

  /**
   * @param {number[] | null} pixel
   * @param {number} left the edge of the map that the pointer is on
   */
  #point(pixel, left = 0) {
    [this.#pointer, this.#pointerLeft] = [pixel, left];
    this.#hover();
  }

  /** Describes the place under the pointer, or for the keyboard the middle of the map. */
  #hover() {
    const pixel = this.#pointer ?? (this.#target.matches(":focus-visible") ? this.#middle() : null);
    const under = pixel && this.#under(pixel);
    const lines = (under && this.view?.describe(under.place, under.station)) || [];
    const box = Object.assign(byId("hover"), { hidden: lines.length === 0, textContent: lines.join("\n") });
    if (!pixel || box.hidden) return;
    const [width, height] = this.#map.getSize() ?? [0, 0];
    box.style.left = `${this.#pointerLeft + Math.max(0, Math.min(pixel[0] + 14, width - box.offsetWidth - 4))}px`;
    box.style.top = `${pixel[1] + 18 + box.offsetHeight < height ? pixel[1] + 16 : pixel[1] - 12 - box.offsetHeight}px`;
  }
}
