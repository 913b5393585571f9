// The map that both views share, with its pointer and keyboard.

import { CellLayer, cornerOf } from "./cells.js";
import { numbersOf } from "./controls.js";
import { byId, degrees, hideNotice } from "./dom.js";
import { showLegend } from "./scale.js";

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
  #cells;
  #map;

  /** @param {Info["tiles"]} tiles */
  constructor(tiles) {
    this.#cells = new CellLayer(tiles ? 0.7 : 1);
    const rings = [stroke("#fff", 5.5), stroke("#1b2430", 2.5)].map(
      (line) => new ol.style.Style({ image: new ol.style.Circle({ radius: 8, stroke: line }) }),
    );
    this.#map = new ol.Map({
      target: this.#target,
      view: new ol.View({ center: [0, 0], zoom: 1, maxZoom: 20, multiWorld: true, enableRotation: false }),
      controls: [new ol.control.Zoom(), new ol.control.ScaleLine()],
      interactions: ol.interaction.defaults
        .defaults({ onFocusOnly: false, keyboard: false })
        .extend([new ol.interaction.KeyboardPan({ pixelDelta: 12, duration: 0 }), new ol.interaction.KeyboardZoom()]),
      layers: [
        ...(tiles ? [new ol.layer.Tile({ source: new ol.source.XYZ({ url: tiles.url, maxZoom: 19 }) })] : []),
        this.#cells.layer,
        graticule(),
        new ol.layer.Vector({ source: this.#outline, style: { "stroke-color": "#1b2430a0", "stroke-width": 0.8 } }),
        this.#stations,
        new ol.layer.Vector({ source: new ol.source.Vector({ features: [this.#mark] }), style: rings }),
      ],
    });
    this.#listen();
  }

  #listen() {
    this.#map.on("click", (event) => this.#pick(event.pixel));
    this.#map.on("pointermove", (event) => this.#point(event.dragging ? null : event.pixel));
    this.#map.on("moveend", () => {
      if (this.view && this.#camera() !== this.#framed) {
        this.view.controls.settings.at = this.#framed = this.#camera();
        this.onMove();
      }
      this.#hover();
    });
    this.#target.addEventListener("pointerleave", () => this.#point(null));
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
    this.#map.updateSize();
    if (at) {
      camera.setCenter(project({ lat: at[0], lon: at[1] }));
      camera.setZoom(at[2]);
    } else {
      camera.fit([...cornerOf(grid, 0, 0), ...cornerOf(grid, grid.columns, grid.rows)], { padding: [8, 8, 8, 8] });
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
    byId("caption").textContent = caption;
    hideNotice();
    showLegend(scale);
    this.#cells.paint(grid, values, scale);
    this.#hover();
  }

  clear() {
    byId("caption").textContent = "";
    showLegend(null);
    this.#cells.clear();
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
    if (under) this.view?.controls.pick(under.place);
  }

  /** @param {number[] | null} pixel */
  #point(pixel) {
    this.#pointer = pixel;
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
    box.style.left = `${Math.max(0, Math.min(pixel[0] + 14, width - box.offsetWidth - 4))}px`;
    box.style.top = `${pixel[1] + 18 + box.offsetHeight < height ? pixel[1] + 16 : pixel[1] - 12 - box.offsetHeight}px`;
  }
}
