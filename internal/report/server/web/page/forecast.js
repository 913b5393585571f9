// The view of forecasts from readings.

import { Follower, getJSON } from "./api.js";
import { cellAt } from "./cells.js";
import { between, Controls } from "./controls.js";
import { drawCurve, fillTable } from "./curve.js";
import { brief, byId, capital, clock, figure, offerFiles, position, showNotice } from "./dom.js";
import { Measure, valueOf, valuesOf } from "./measure.js";
import { sequential } from "./scale.js";

/** More would make the map slow, and would hide it. */
const mostStations = 20000;
const wholeHours = Array.from({ length: 25 }, (_, hour) => hour);

const widths = [
  { name: "h-km", unit: "km", stops: [1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 50, 70, 100, 150, 200, 300, 500, 1000] },
  { name: "h-days", unit: "days", stops: [0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30, 45, 60, 90, 180] },
  { name: "h-hours", unit: "hours", stops: [0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 6, 8, 12] },
];

/** @param {string} date */
function longDate(date) {
  return new Date(date).toLocaleDateString("en-GB", { dateStyle: "long", timeZone: "UTC" });
}

/** @param {Station} station */
function nameOf(station) {
  return (station.name || station.station || "without a name").slice(0, 100);
}

/** @implements {View} */
export class Forecast {
  controls = new Controls("forecast-form");
  /** @type {Follower<ForecastMap>} */
  #layer = new Follower("api/map/grid", byId("stage"), (error) => this.#showMap(error));
  /** @type {Follower<Estimate[]>} */
  #day = new Follower("api/forecast", byId("day"), (error) => this.#showDay(error));
  /** @type {Station[]} */
  #stations = [];
  #stationsAsked = false;
  #info;
  #map;
  #measure;

  /**
   * @param {ForecastInfo} info
   * @param {import("./map.js").SharedMap} map
   */
  constructor(info, map) {
    this.grid = info.grid;
    this.#info = info;
    this.#map = map;
    this.#measure = new Measure(info);
    if (this.#offer("date")) this.controls.date("date", info.last_date);
    if (this.#offer("hour")) {
      this.controls.slider("hour", { initial: 14, range: [0, 24], accepts: between(0, 24), words: clock });
    }
    for (const { name, unit, stops } of widths.filter(({ name }) => this.#offer(name))) {
      const initial = info.widths[name];
      this.controls.slider(name, {
        initial,
        stops: [...new Set([...stops, initial])].sort((a, b) => a - b),
        accepts: between(0.01, 1e6),
        words: (value) => `${brief(value)} ${value === 1 ? unit.replace(/s$/, "") : unit}`,
      });
    }
    this.controls.choice(
      "kernels",
      "kernel",
      info.kernels.map((kernel) => [kernel, capital(kernel)]),
    );
    this.controls.choice("stations", "stations", [
      ["show", "Show"],
      ["hide", "Hide"],
    ]);
    offerFiles("station-files", "Stations", "api/stations", {}, ["csv", "geojson"]);
    this.#describeArchive(info.stations > mostStations ? " There are too many stations to draw." : "");
  }

  /**
   * Shows a control if it means anything for these readings and this kernel.
   * @param {string} id
   * @param {string} [kernel]
   */
  #offer(id, kernel) {
    const needless = { instants: [], daily: ["hour", "h-hours"], none: ["date", "hour", "h-days", "h-hours"] };
    const offered = !(/** @type {string[]} */ (needless[this.#info.timing]).includes(id)) && kernel !== "kriging";
    /** @type {HTMLElement} */ (byId(id).parentElement).hidden = !offered;
    return offered;
  }

  #describeKernels() {
    const { kernels, level, timing } = this.#info;
    const kernel = this.controls.settings.kernel;
    for (const { name } of widths) this.#offer(name, kernel);
    byId("kernel-note").textContent =
      kernel === "kriging"
        ? "Kriging follows the nearest readings, by a covariance that is fitted to them. It has no widths to set."
        : "A forecast is a weighted mean of readings. A wider kernel takes in more, and is smoother.";
    byId("band-note").textContent =
      (kernels.includes("kriging")
        ? `Kriging's band should hold ${brief(100 * level)} % of what happens.`
        : "The band is the spread of the readings.") +
      (kernels.includes("sum")
        ? " A sum kernel leans to the all-year mean, as two of its three terms take in every season."
        : "");
    byId("hourly").hidden = timing !== "instants";
    if (timing === "none") byId("day-title").textContent = "One place";
  }

  /** @param {string} remark */
  #describeArchive(remark) {
    const info = this.#info;
    byId("archive").textContent =
      `${info.readings.toLocaleString("en")} readings at ${info.stations.toLocaleString("en")} stations` +
      `${info.timing === "none" ? "" : `, ${info.first_date} to ${info.last_date}`}. The map ends ${brief(info.mask_km)} km from them.${remark}`;
  }

  update() {
    const { settings, place } = this.controls;
    const shared = this.controls.only("date", ...widths.map(({ name }) => name));
    const query = { ...shared, ...this.controls.only("hour", "kernel") };
    this.#describeKernels();
    offerFiles("map-files", "Map", "api/map", query, ["csv", "geojson", "tif"]);
    this.#layer.ask(query);
    this.#map.mark(place);
    this.#map.showStations(settings.stations === "show");
    if (place) {
      const hours = [...new Set([...wholeHours, Number(settings.hour)])].sort((a, b) => a - b).join(",");
      const day = { ...shared, lat: String(place.lat), lon: String(place.lon), ...(settings.hour && { hours }) };
      offerFiles("day-files", "Day", "api/forecast", day, ["csv", "json"]);
      this.#day.ask(day);
    } else {
      byId("day-files").replaceChildren();
      this.#day.stop();
      this.#showDay();
    }
    if (!this.#stationsAsked && this.#info.stations <= mostStations) void this.#loadStations();
  }

  async #loadStations() {
    this.#stationsAsked = true;
    try {
      /** @type {Station[]} */
      const stations = await getJSON("api/stations?format=json");
      this.#stations = stations.map((station) => ({
        ...station,
        lon: station.lon > 180 ? station.lon - 360 : station.lon,
      }));
    } catch {
      this.#stationsAsked = false;
      this.#describeArchive(" The stations could not be loaded.");
      return;
    }
    this.#describeArchive("");
    this.#map.addStations(this.#stations);
    if (this.#day.current) this.#showDay();
  }

  leave() {
    this.#layer.stop();
    this.#day.stop();
    this.#map.showStations(false);
    this.#showDay();
  }

  /**
   * @param {Place} place
   * @param {Station} [station]
   */
  describe(place, station) {
    const layer = this.#layer.current?.answer;
    const i = layer ? cellAt(layer, place) : -1;
    const lines = station ? [`Station ${nameOf(station)}`] : [];
    if (!layer || i < 0 || valuesOf(layer)[i] === null) return lines;
    const spread = this.#layer.current?.query.kernel === "kriging" ? "standard error" : "spread";
    const reading = `${this.#measure.amount(valuesOf(layer)[i])}, ${spread} ${this.#measure.number(layer.spread[i])}`;
    return [reading, position(place), ...lines];
  }

  /** @param {import("./api.js").ApiError} [error] */
  #showMap(error) {
    const current = this.#layer.current;
    const scale = current && sequential(this.#measure.heading(), valuesOf(current.answer), this.#measure.leastSpan);
    byId("map-warning").textContent = current && scale ? capital(current.warning) : "";
    if (current && scale) {
      const { query, answer } = current;
      const when = query.date ? longDate(query.date) : this.#measure.name;
      const how = query.kernel === "kriging" ? "kriging" : `the ${query.kernel} kernel`;
      this.#map.show(
        `${when}${query.hour ? ` at ${clock(query.hour)}` : ""}, by ${how}`,
        answer,
        valuesOf(answer),
        scale,
      );
      return;
    }
    this.#map.clear();
    if (!error) {
      showNotice(
        "empty",
        "No station reaches this area",
        "None within reach had reported by this date. Try a later one.",
      );
    } else if (error.parameter === "date") {
      showNotice("empty", "Nothing to forecast from", `The ${error.message}.`);
    } else {
      showNotice("error", "No forecast", error.message);
    }
  }

  /** @param {import("./api.js").ApiError} [error] */
  #showDay(error) {
    const current = this.#day.current;
    byId("day").hidden = !current;
    byId("day-notice").textContent = error ? capital(error.message) : "";
    if (!current) {
      const place = this.controls.place;
      byId("place").textContent = place
        ? position(place)
        : "Click the map, or press Enter on it, to see that place's day.";
      return;
    }
    const { query, answer } = current;
    const hourly = this.#info.timing === "instants";
    const hour = Number(this.controls.settings.hour);
    this.#showPlace({ lat: Number(query.lat), lon: Number(query.lon) }, query.date);
    byId("day-figures").replaceChildren(
      ...answer
        .filter((row) => !hourly || row.hour === hour)
        .flatMap((row) => this.#figuresOf(row, hourly ? `, ${clock(hour)}` : "")),
    );
    if (!hourly) return;
    const series = this.#info.kernels.map((kernel) => ({
      kernel,
      rows: answer.filter((row) => row.kernel === kernel),
    }));
    drawCurve(byId("curve"), series, hour, this.#measure);
    fillTable(byId("day-table"), series, this.#measure);
  }

  /**
   * @param {Estimate} row
   * @param {string} time
   */
  #figuresOf(row, time) {
    const value = figure(capital(row.kernel) + time, this.#measure.amount(valueOf(row)), row.kernel);
    if (typeof row.low !== "number") return [value];
    const band = `${this.#measure.number(row.low)} to ${this.#measure.number(row.high)}`;
    return [value, figure(`${brief(100 * this.#info.level)} % band`, band, row.kernel)];
  }

  /**
   * @param {Place} place
   * @param {string} [date]
   */
  #showPlace(place, date) {
    let [text, least] = ["", Infinity];
    for (const station of this.#stations) {
      const km = ol.sphere.getDistance([place.lon, place.lat], [station.lon, station.lat]) / 1000;
      if (km < least) [text, least] = [` The nearest station is ${nameOf(station)}, ${km.toFixed(0)} km away.`, km];
    }
    byId("place").textContent = `${position(place)}${date ? ` on ${longDate(date)}` : ""}.${text}`;
    if (text && least > this.#info.mask_km) {
      byId("day-notice").textContent = "This is far from every station, so the readings say little about it.";
    }
  }
}
