// The view of forecast temperatures.

import { Follower, getJSON } from "./api.js";
import { cellAt } from "./cells.js";
import { between, Controls } from "./controls.js";
import { drawCurve, fillTable } from "./curve.js";
import { brief, byId, capital, clock, figure, fixed, offerFiles, position, showNotice } from "./dom.js";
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
  /** @type {Follower<TemperatureMap>} */
  #layer = new Follower("api/map/grid", byId("stage"), (error) => this.#showMap(error));
  /** @type {Follower<Estimate[]>} */
  #day = new Follower("api/forecast", byId("day"), (error) => this.#showDay(error));
  /** @type {Station[]} */
  #stations = [];
  #stationsAsked = false;
  #info;
  #map;

  /**
   * @param {ForecastInfo} info
   * @param {import("./map.js").SharedMap} map
   */
  constructor(info, map) {
    this.grid = info.grid;
    this.#info = info;
    this.#map = map;
    this.controls.date("date", info.last_date);
    this.controls.slider("hour", { initial: 14, range: [0, 24], accepts: between(0, 24), words: clock });
    for (const { name, unit, stops } of widths) {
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

  /** @param {string} remark */
  #describeArchive(remark) {
    const info = this.#info;
    byId("archive").textContent =
      `${info.readings.toLocaleString("en")} readings at ${info.stations.toLocaleString("en")} stations, ` +
      `${info.first_date} to ${info.last_date}. The map ends ${brief(info.mask_km)} km from them.${remark}`;
  }

  update() {
    const { settings, place } = this.controls;
    const shared = this.controls.only("date", ...widths.map(({ name }) => name));
    const query = { ...shared, hour: settings.hour, kernel: settings.kernel };
    offerFiles("map-files", "Map", "api/map", query, ["csv", "geojson", "tif"]);
    this.#layer.ask(query);
    this.#map.mark(place);
    this.#map.showStations(settings.stations === "show");
    if (place) {
      const hours = [...new Set([...wholeHours, Number(settings.hour)])].sort((a, b) => a - b).join(",");
      const day = { ...shared, lat: String(place.lat), lon: String(place.lon), hours };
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
    if (!layer || i < 0 || layer.temperature[i] === null) return lines;
    return [`${fixed(layer.temperature[i], 1)} °C, spread ${fixed(layer.spread[i], 1)}`, position(place), ...lines];
  }

  /** @param {import("./api.js").ApiError} [error] */
  #showMap(error) {
    const current = this.#layer.current;
    const scale = current && sequential("Temperature, °C", current.answer.temperature);
    if (current && scale) {
      const { query, answer } = current;
      this.#map.show(
        `${longDate(query.date)} at ${clock(query.hour)}, by the ${query.kernel} kernel`,
        answer,
        answer.temperature,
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
    const hour = Number(this.controls.settings.hour);
    this.#showPlace({ lat: Number(query.lat), lon: Number(query.lon) }, query.date);
    byId("day-figures").replaceChildren(
      ...answer
        .filter((row) => row.hour === hour)
        .map((row) => figure(`${capital(row.kernel)}, ${clock(hour)}`, `${fixed(row.temperature, 1)} °C`, row.kernel)),
    );
    const series = this.#info.kernels.map((kernel) => ({
      kernel,
      rows: answer.filter((row) => row.kernel === kernel),
    }));
    drawCurve(byId("curve"), series, hour);
    fillTable(byId("day-table"), series);
  }

  /**
   * @param {Place} place
   * @param {string} date
   */
  #showPlace(place, date) {
    let [text, least] = ["", Infinity];
    for (const station of this.#stations) {
      const km = ol.sphere.getDistance([place.lon, place.lat], [station.lon, station.lat]) / 1000;
      if (km < least) [text, least] = [` The nearest station is ${nameOf(station)}, ${km.toFixed(0)} km away.`, km];
    }
    byId("place").textContent = `${position(place)} on ${longDate(date)}.${text}`;
    if (text && least > this.#info.mask_km) {
      byId("day-notice").textContent = "This is far from every station, so the readings say little about it.";
    }
  }
}
