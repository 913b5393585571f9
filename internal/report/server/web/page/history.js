// The view that plays a history model's predicted steps, beside what happened.

import { Follower, getJSON } from "./api.js";
import { cellAt, centreOf } from "./cells.js";
import { Controls } from "./controls.js";
import { drawCourse } from "./curve.js";
import { brief, byId, capital, figure, fixed, make, offerFiles, position, showErrors, showNotice } from "./dom.js";
import { showRanking, topOf } from "./ranking.js";
import { rootScale } from "./scale.js";

const ranked = 8;

/** @param {number | null} value */
function amount(value) {
  return value !== null && Math.abs(value) < 0.1
    ? brief(Number(value.toFixed(3)))
    : fixed(value, Math.abs(value ?? 0) < 10 ? 2 : 1);
}

/** @param {number | null} value */
function counted(value) {
  return value === null ? "not known" : Number.isInteger(value) ? fixed(value, 0) : amount(value);
}

/** @param {string} time as the API writes it */
function when(time) {
  return time.replace(/:00$/, "");
}

/** @implements {View} */
export class History {
  controls = new Controls("history-form");
  /** @type {Follower<Course>} */
  #step = new Follower("api/history/step", byId("stage"), (error) => this.#show(error));
  /** @type {Follower<Course>} */
  #course = new Follower("api/history/place", byId("course-area"), () => this.#showCourse());
  #info;
  #map;
  #scale;
  #playing = false;
  #timer = 0;
  paired = true;

  /**
   * @param {HistoryInfo} info
   * @param {import("./map.js").SharedMap} map
   */
  constructor(info, map) {
    this.grid = info.grid ?? { west: 0, south: 0, cell: 1, columns: 1, rows: 1 };
    this.#info = info;
    this.#map = map;
    this.#scale = rootScale(capital(info.target), info.least, info.largest);
    this.controls.slider("moment", {
      initial: 0,
      range: [0, info.times.length - 1],
      accepts: (text) => /^\d+$/.test(text) && Number(text) < info.times.length,
      words: (step) => when(info.times[step]),
    });
    this.controls.choice(
      "speeds",
      "speed",
      [
        ["1", "Slow"],
        ["4", "Medium"],
        ["12", "Fast"],
      ],
      "4",
    );
    this.controls.hidden("zone", (text) => info.zones.includes(text));
    byId("play").onclick = () => this.#play(!this.#playing);
    byId("play").hidden = info.times.length < 2;
    byId("moment").addEventListener("input", () => this.#play(false));
    byId("lead").textContent = `Each step is predicted from the counts at least ${info.lead} before it.`;
    byId("history-warnings").replaceChildren(...info.warnings.map((text) => make("li", {}, `${capital(text)}.`)));
    offerFiles("history-files", "Steps", "api/history", {}, ["csv", "parquet", ...(info.grid ? ["geojson"] : [])]);
    this.#showScores();
  }

  async load() {
    if (this.#info.zones.length > 0) this.#map.addZones(await getJSON("api/history/zones"));
  }

  #showScores() {
    const scores = this.#info.scores;
    if (scores) {
      showErrors("history-scores", {
        "This model": scores.rmse,
        "Table of means": scores.baseline_rmse,
        "Last known value": scores.last_rmse,
      });
    }
    byId("history-verdict").textContent = scores
      ? `Root mean squared error on the ${scores.part} dates; lower is better. ` +
        `There the 90 % band held ${fixed(100 * scores.coverage, 0)} % of the values.`
      : "The model has not been scored.";
  }

  /** @param {boolean} playing */
  #play(playing) {
    this.#playing = playing;
    byId("play").textContent = playing ? "Pause" : "Play";
    // A screen reader cannot keep up with a moving map.
    byId("spot").ariaLive = playing ? "off" : "polite";
    clearTimeout(this.#timer);
    if (playing) this.#advance();
  }

  #advance() {
    this.controls.change({ step: String((Number(this.controls.settings.step) + 1) % this.#info.times.length) });
  }

  update() {
    this.#step.ask(this.controls.only("step"));
    const picked = this.#picked();
    if (picked >= 0) this.#course.ask({ place: String(picked) });
    else this.#course.stop();
    this.#showCourse();
  }

  leave() {
    this.#play(false);
    this.#step.stop();
    this.#course.stop();
    this.#show();
  }

  /** @param {Place} place */
  pick(place) {
    if (this.#info.zones.length > 0) this.controls.change({ zone: this.#info.zones[this.#map.zoneAt(place)] ?? "" });
    else this.controls.pick(place);
  }

  /** @returns {number} the picked zone or cell, or -1 */
  #picked() {
    const place = this.controls.place;
    if (this.#info.zones.length > 0) return this.#info.zones.indexOf(this.controls.settings.zone);
    return place ? cellAt(this.grid, place) : -1;
  }

  /** @param {number} i */
  #name(i) {
    return this.#info.zones.length > 0 ? `Zone ${this.#info.zones[i]}` : position(centreOf(this.grid, i));
  }

  /** @param {Place} place */
  describe(place) {
    const answer = this.#step.current?.answer;
    const i = this.#info.zones.length > 0 ? this.#map.zoneAt(place) : cellAt(this.grid, place);
    if (!answer || (answer.value[i] ?? null) === null) return [];
    return [
      `${amount(answer.value[i])} predicted`,
      `90 % band ${amount(answer.low[i])} to ${amount(answer.high[i])}`,
      `What happened: ${counted(answer.observed[i])}`,
      ...(answer.z ? [`Predicted Gi* z ${fixed(answer.z[i], 2)}`] : []),
      this.#name(i),
    ];
  }

  /** @param {Error} [error] */
  #show(error) {
    const current = this.#step.current;
    this.#showSpot();
    if (!current) {
      byId("busiest").replaceChildren();
      this.#map.clear();
      if (error) {
        this.#play(false);
        showNotice("error", "No prediction", error.message);
      }
      return;
    }
    const { value, observed } = current.answer;
    const zones = this.#info.zones;
    const caption = `${capital(this.#info.target)} from ${when(this.#info.times[Number(current.query.step)])}, predicted ${this.#info.lead} ahead`;
    this.#map.showPair(caption, zones.length > 0 ? null : this.grid, value, observed, this.#scale);
    if (!this.#info.grid)
      showNotice("empty", "The zones have no shapes", "Start geokern serve with --zones to see them on a map.");
    showRanking(
      "busiest",
      topOf(value, ranked, (v) => v - this.#info.least).map((i) => ({
        name: this.#name(i),
        number: amount(value[i]),
        colour: this.#scale.rgb(value[i] ?? 0),
        pick: () => (zones.length > 0 ? this.controls.change({ zone: zones[i] }) : this.pick(centreOf(this.grid, i))),
      })),
    );
    this.#showCourse();
    // The next step waits for this one, so a slow server slows the film and skips nothing.
    clearTimeout(this.#timer);
    if (this.#playing) this.#timer = setTimeout(() => this.#advance(), 1000 / Number(this.controls.settings.speed));
  }

  #showSpot() {
    const [answer, i] = [this.#step.current?.answer, this.#picked()];
    const shown = answer && i >= 0 && answer.value[i] !== null;
    this.#map.mark(!shown ? null : this.#info.zones.length > 0 ? this.#map.middleOf(i) : centreOf(this.grid, i));
    byId("spot-name").textContent = shown
      ? `${this.#name(i)}; 90 % band ${amount(answer.low[i])} to ${amount(answer.high[i])}`
      : "Pick a place on the map or in the list to follow it.";
    byId("spot").replaceChildren(
      ...(shown
        ? [figure("Predicted", amount(answer.value[i])), figure("What happened", counted(answer.observed[i]))]
        : []),
    );
  }

  #showCourse() {
    const course = this.#course.current?.answer;
    const shown = course?.value.some((value) => value !== null) && this.#info.times.length > 1;
    byId("course-area").hidden = !shown;
    if (course && shown)
      drawCourse(byId("course"), course, this.#info.times.map(when), Number(this.controls.settings.step));
  }
}
