// Starts the page, and keeps its state in the URL's fragment. The query string belongs to older map clients.

import { getJSON } from "./api.js";
import { byId, hideNotice, make, showNotice } from "./dom.js";
import { Forecast } from "./forecast.js";
import { History } from "./history.js";
import { Hotspots } from "./hotspots.js";
import { SharedMap } from "./map.js";

/** @type {Record<string, [string, string]>} what a view says when the server has nothing for it */
const absent = {
  hotspots: ["No hotspot model", "Make one with geokern train, and start geokern serve with --model."],
  history: [
    "No history model",
    "Make one with geokern train --recipe history, and start geokern serve with --model and --history.",
  ],
  forecast: ["No readings", "Start geokern serve with --readings, and --stations if they have no coordinates."],
};

/** Browsers limit how often a page may rewrite its URL. */
const saveDelay = 150;

class Page {
  /** @type {Record<string, View | null>} */
  #views;
  #name = "";
  #saving = 0;
  #map;

  /** @param {Info} info */
  constructor(info) {
    this.#map = new SharedMap(info.tiles);
    this.#views = {
      hotspots: info.hotspots && new Hotspots(info.hotspots, this.#map),
      history: info.history && new History(info.history, this.#map),
      forecast: info.forecast && new Forecast(info.forecast, this.#map),
    };
    for (const view of Object.values(this.#views)) {
      if (view) view.controls.onChange = () => this.#update();
    }
    this.#map.onMove = () => this.#save();
    byId("retry").onclick = () => this.#update();
    addEventListener("hashchange", () => this.#open());
  }

  /** @param {object} outline GeoJSON */
  async start(outline) {
    await Promise.all(Object.values(this.#views).map((view) => view?.load?.()));
    this.#map.addOutline(outline);
    this.#open();
  }

  #open() {
    clearTimeout(this.#saving);
    const given = new URLSearchParams(location.hash.slice(1));
    const asked = given.get("view") ?? "";
    this.#views[this.#name]?.leave();
    this.#name = Object.hasOwn(absent, asked)
      ? asked
      : (Object.keys(absent).find((name) => this.#views[name]) ?? "forecast");
    const view = this.#views[this.#name];

    document.title = `${byId(`${this.#name}-tab`).textContent} · geokern`;
    document.querySelector("main")?.classList.toggle("empty", !view);
    for (const name of Object.keys(absent)) {
      byId(`${name}-tab`).ariaCurrent = name === this.#name ? "page" : null;
      for (const part of document.querySelectorAll(`[data-view="${name}"]`))
        part.toggleAttribute("hidden", name !== this.#name || !view);
    }
    byId("map").hidden = !view;
    byId("frame").classList.toggle("paired", view?.paired === true);
    this.#map.view = null;
    this.#map.clear();
    hideNotice();
    if (!view) {
      showNotice("empty", ...absent[this.#name]);
      return;
    }
    view.controls.restore(given);
    this.#map.frame(view);
    this.#update();
  }

  #update() {
    this.#views[this.#name]?.update();
    this.#save();
  }

  /** The tab's link keeps the state too, for coming back from the other view. */
  #save() {
    const settings = Object.entries(this.#views[this.#name]?.controls.settings ?? {}).filter(([, text]) => text !== "");
    const fragment = `#${new URLSearchParams([["view", this.#name], ...settings])}`.replaceAll("%2C", ",");
    byId(`${this.#name}-tab`).setAttribute("href", fragment);
    clearTimeout(this.#saving);
    const from = location.hash;
    this.#saving = setTimeout(() => location.hash === from && history.replaceState(null, "", fragment), saveDelay);
  }
}

/** @param {Info} info */
function showCredits({ credit, tiles }) {
  const credits = byId("credits");
  if (credit) credits.append(credit, " · ");
  if (tiles)
    credits.append(
      "Base map: ",
      tiles.credit_url ? make("a", { href: tiles.credit_url }, tiles.credit) : tiles.credit,
      " · ",
    );
  credits.append(make("a", { href: "api/openapi.json" }, "API"));
}

try {
  byId("retry").onclick = () => location.reload();
  if (typeof ol === "undefined") {
    throw new Error(
      "OpenLayers, which draws the map, did not load. Without the internet, use a geokern from make build.",
    );
  }
  const [info, outline] = await Promise.all([getJSON("api/info"), getJSON("api/outline")]);
  showCredits(info);
  await new Page(info).start(outline);
} catch (error) {
  document.querySelector("main")?.classList.add("empty");
  showNotice("error", "The page cannot start", error instanceof Error ? error.message : String(error));
}
