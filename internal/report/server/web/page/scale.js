// Colour scales and their legend. Both ramps keep their order under the common kinds of colour blindness.

import { brief, byId, make } from "./dom.js";

// Stops of viridis (van der Walt and Smith) and of ColorBrewer's RdBu (Brewer), as in geokern's plots.
const viridis = "440154 472d7b 3b528b 2c728e 21918c 28ae80 5ec962 addc30 fde725".split(" ");
const blueToRed = "053061 2166ac 4393c3 92c5de d1e5f0 f7f7f7 fddbc7 f4a582 d6604d b2182b 67001f".split(" ");

export class Scale {
  /**
   * @param {string} title
   * @param {string[]} stops
   * @param {(value: number) => number} share a value's place along the legend, from 0 to 1
   * @param {number[]} ticks
   */
  constructor(title, stops, share, ticks) {
    this.title = title;
    this.stops = stops;
    this.share = share;
    this.ticks = ticks;
    const channels = stops.map((stop) => [0, 2, 4].map((at) => parseInt(stop.slice(at, at + 2), 16)));
    this.colours = Array.from({ length: 257 }, (_, step) => {
      const along = (step / 256) * (stops.length - 1);
      const i = Math.min(Math.floor(along), stops.length - 2);
      return channels[i].map((from, c) => Math.round(from + (along - i) * (channels[i + 1][c] - from)));
    });
  }

  /** @param {number} value */
  rgb(value) {
    return this.colours[Math.round(256 * Math.min(1, Math.max(0, this.share(value))))];
  }
}

/**
 * Blue to red, linear within about ±knee and logarithmic beyond, so that a few cells do not wash out the rest.
 * @param {string} title
 * @param {number} size
 * @param {number} knee
 */
export function diverging(title, size, knee) {
  /** @param {number} value */
  const share = (value) => 0.5 + Math.asinh(value / knee) / Math.asinh(size / knee) / 2;
  const ticks = [0];
  for (let power = 10 ** Math.floor(Math.log10(size / 100)); power <= size; power *= 10) {
    for (const tick of [power, 2 * power, 5 * power]) {
      if (tick <= size && share(tick) - share(Math.max(...ticks)) > 0.1) ticks.push(tick, -tick);
    }
  }
  return new Scale(title, blueToRed, share, ticks);
}

/**
 * Dark to bright over the range of some values.
 * @param {string} title
 * @param {Values} values
 * @param {number} [least] the shortest range
 * @returns {Scale | null} null if there are none
 */
export function sequential(title, values, least) {
  const ticks = ticksOver(values, 8, least);
  const [low, high] = [ticks[0], ticks[ticks.length - 1]];
  return ticks.length > 0 ? new Scale(title, viridis, (value) => (value - low) / (high - low), ticks) : null;
}

/**
 * Dark to bright along the square root, which keeps quiet places apart beside busy ones.
 * @param {string} title
 * @param {number} least
 * @param {number} most
 */
export function rootScale(title, least, most) {
  /** @param {number} value */
  const share = (value) => Math.sqrt(Math.max(0, value - least) / (most - least || 1));
  /** @type {number[]} */
  const ticks = [];
  for (const tick of [...ticksOver([least, least + (most - least) / 8], 2, 0), ...ticksOver([least, most], 10, 0)]) {
    if (tick >= least && tick <= most && ticks.every((other) => Math.abs(share(tick) - share(other)) > 0.11))
      ticks.push(tick);
  }
  return new Scale(title, viridis, share, ticks);
}

/**
 * About so many round numbers, from below the least value to above the greatest.
 * @param {Values} values
 * @param {number} count
 * @param {number} least the span that they cover even if the values do not
 */
export function ticksOver(values, count, least = 1) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value !== null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (low > high) return [];
  const margin = Math.max(0, (high > low ? least : 1) - (high - low)) / 2;
  [low, high] = [low - margin, high + margin];
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.ceil(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

/** @param {Scale | null} scale */
export function showLegend(scale) {
  // It keeps its room, so that the map does not change size.
  byId("legend").style.visibility = scale ? "visible" : "hidden";
  if (!scale) return;
  byId("legend-title").textContent = scale.title;
  byId("legend-ramp").style.background = `linear-gradient(to right, #${scale.stops.join(", #")})`;
  byId("legend-ticks").replaceChildren(
    ...scale.ticks
      .toSorted((a, b) => a - b)
      .map((tick) => {
        const label = make("span", {}, brief(tick));
        label.style.left = `${100 * scale.share(tick)}%`;
        return label;
      }),
  );
}
