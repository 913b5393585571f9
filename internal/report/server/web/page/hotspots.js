// The view of predicted hotspots.

import { Follower } from "./api.js";
import { cellAt, centreOf } from "./cells.js";
import { between, Controls } from "./controls.js";
import {
  brief,
  byId,
  capital,
  clock,
  figure,
  fixed,
  make,
  offerFiles,
  position,
  showErrors,
  showNotice,
} from "./dom.js";
import { showRanking, topOf } from "./ranking.js";
import { diverging } from "./scale.js";

const weekdays = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
const ranked = 5;

/** @param {Settings} query */
function weather(query) {
  return `${brief(query.temp)} °C and ${brief(query.precip)} mm`;
}

/** @param {number | null} change */
function signed(change) {
  return (change !== null && change >= 0.0005 ? "+" : "") + fixed(change, 3);
}

/** @implements {View} */
export class Hotspots {
  controls = new Controls("hotspots-form");
  /** @type {Follower<Prediction>} */
  #prediction = new Follower("api/predict/grid", byId("stage"), (error) => this.#show(error));
  #info;
  #map;
  #typical;
  #scales;

  /**
   * @param {HotspotsInfo} info
   * @param {import("./map.js").SharedMap} map
   */
  constructor(info, map) {
    this.grid = info.grid;
    this.#info = info;
    this.#map = map;
    this.#typical = { temp: String(info.temp.typical), precip: String(info.precip.typical) };
    // The least ranges keep noise from looking deep red: 99 % confidence, and a change too small to matter.
    const change = Math.max(0.1, info.largest_change);
    this.#scales = {
      z: diverging("Predicted Gi* z: above 1.96 is a hotspot at 95 %", Math.max(2.58, info.largest_z), 2),
      change: diverging("Difference in z from a typical day", change, change / 4),
    };
    this.#addControls();
    this.#showScores();
  }

  #addControls() {
    const { temp, precip, hours } = this.#info;
    this.controls.slider("temp", {
      initial: temp.typical,
      range: [Math.floor(temp.min), Math.floor(temp.max) + 1],
      accepts: between(-1000, 1000),
      words: (value) => `${brief(value)} °C`,
    });
    this.controls.slider("precip", {
      initial: precip.typical,
      range: [0, Math.floor(precip.max) + 1],
      accepts: between(0, 100000),
      words: (value) => `${brief(value)} mm`,
    });
    this.controls.choice(
      "days",
      "day",
      weekdays.map((name, i) => [String(i + 1), name.slice(0, 3)]),
      "5",
    );
    this.controls.choice("shows", "show", [
      ["z", "Predicted z"],
      ["change", "Difference"],
    ]);
    if (hours.length > 0) {
      byId("steps").hidden = false;
      this.controls.slider("step", {
        initial: hours[hours.length >> 1],
        stops: hours,
        accepts: (text) => /^\d+$/.test(text) && Number(text) < 24,
        words: (hour) => this.#step(hour),
      });
    }
    byId("typical").textContent = weather(this.#typical);
    byId("to-typical").addEventListener("click", () => this.controls.change(this.#typical));
  }

  /** @param {number} hour within the step */
  #step(hour) {
    const hours = this.#info.hours;
    const i = hours.findLastIndex((start) => start <= hour);
    return `${clock(hours.at(i) ?? 0)}–${clock(hours[i + 1] ?? (hours[0] || 24))}`;
  }

  #showScores() {
    const scores = this.#info.scores;
    if (!scores) {
      byId("verdict").textContent = `The model is ${this.#info.verdict}.`;
      return;
    }
    showErrors("scores", {
      "This model": scores.mse,
      Baseline: scores.baseline_mse,
      "Model, weather shuffled": scores.shuffled_mse,
    });
    byId("verdict").textContent =
      `Mean squared error on the ${scores.part} rows; lower is better. ` +
      `The baseline is each cell's mean for the weekday${this.#info.hours.length > 0 ? " and hour" : ""}.`;
  }

  update() {
    const query = this.controls.only("temp", "precip", "day", "hour");
    offerFiles("prediction-files", "Cells", "api/predict", query, ["csv", "geojson", "parquet"]);
    this.#prediction.ask(query);
  }

  leave() {
    this.#prediction.stop();
    this.#show();
  }

  /** @param {Place} place */
  describe(place) {
    const cell = this.#cell(place);
    return cell ? [`z ${fixed(cell.z, 2)}`, `${signed(cell.change)} from a typical day`, position(cell.centre)] : [];
  }

  /** @param {Place | null} place */
  #cell(place) {
    const answer = this.#prediction.current?.answer;
    const i = place ? cellAt(this.grid, place) : -1;
    if (!answer || i < 0 || answer.z[i] === null) return null;
    return { z: answer.z[i], change: answer.change[i], centre: centreOf(this.grid, i) };
  }

  /** @param {Error} [error] */
  #show(error) {
    const current = this.#prediction.current;
    byId("warnings").replaceChildren(
      ...(current?.answer.warnings ?? []).map((text) => make("li", {}, `${capital(text)}.`)),
    );
    this.#showCell();
    if (!current) {
      byId("ranking").replaceChildren();
      this.#map.clear();
      if (error) showNotice("error", "No prediction", error.message);
      return;
    }
    const { query, answer } = current;
    const shown = this.controls.settings.show === "change" ? "change" : "z";
    const when = weekdays[Number(query.day) - 1] + (query.hour ? `, ${this.#step(Number(query.hour))},` : "");
    const caption = `A ${when} with ${weather(query)}${shown === "z" ? "" : ", against typical weather"}`;
    this.#map.show(caption, answer, answer[shown], this.#scales[shown]);
    this.#showRanking(answer[shown], shown);
    if (shown === "change" && answer.change.every((change) => !change)) {
      showNotice(
        "empty",
        "No difference from a typical day",
        "Move the temperature or the precipitation to see what the weather changes.",
      );
    }
  }

  #showCell() {
    const cell = this.#cell(this.controls.place);
    this.#map.mark(cell?.centre ?? null);
    byId("cell-place").textContent = cell
      ? position(cell.centre)
      : "Pick a cell on the map or in the list to follow its value.";
    byId("cell").replaceChildren(
      ...(cell ? [figure("Predicted z", fixed(cell.z, 2)), figure("From typical", signed(cell.change))] : []),
    );
  }

  /**
   * @param {Values} values
   * @param {"z" | "change"} shown
   */
  #showRanking(values, shown) {
    byId("ranking-title").textContent = shown === "z" ? "Hottest cells" : "Largest differences";
    showRanking(
      "ranking",
      topOf(values, ranked, shown === "z" ? (z) => z : Math.abs).map((i) => ({
        name: position(centreOf(this.grid, i)),
        number: shown === "z" ? fixed(values[i], 2) : signed(values[i]),
        colour: this.#scales[shown].rgb(values[i] ?? 0),
        pick: () => this.controls.pick(centreOf(this.grid, i)),
      })),
    );
  }
}
