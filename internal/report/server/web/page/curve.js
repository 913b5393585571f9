// A day's forecasts as a chart and as a table, and a place's predicted counts as a chart.

import { brief, capital, clock, make } from "./dom.js";
import { valueOf } from "./measure.js";
import { ticksOver } from "./scale.js";

/** @typedef {{kernel: string, rows: Estimate[]}} Series */
/** @typedef {import("./measure.js").Measure} Measure */

// The plot's edges within the chart's viewBox.
const [right, top, bottom] = [304, 10, 178];

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {...(Node | string)} children
 */
function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/**
 * Draws a line for each kernel, and one band: kriging's, or else the spread of the first.
 * @param {Element} chart
 * @param {Series[]} series
 * @param {number} now the hour to mark
 * @param {Measure} measure
 */
export function drawCurve(chart, series, now, measure) {
  const banded = Math.max(0, series.map(({ kernel }) => kernel).indexOf("kriging"));
  const lines = series.map(({ rows }, i) =>
    rows.flatMap((row) => {
      const value = valueOf(row);
      const spread = i === banded ? (row.spread ?? 0) : 0;
      return value === null
        ? []
        : [{ hour: row.hour, value, low: row.low ?? value - spread, high: row.high ?? value + spread }];
    }),
  );
  const ticks = ticksOver(
    lines.flat().flatMap((p) => [p.low, p.high]),
    6,
    measure.leastSpan,
  );
  const left = Math.max(32, ...ticks.map((tick) => 6 + 6.5 * measure.tick(tick).length));
  /** @param {number} hour */
  const x = (hour) => left + ((right - left) * hour) / 24;
  /** @param {number} value */
  const y = (value) => bottom - ((bottom - top) * (value - ticks[0])) / (ticks[ticks.length - 1] - ticks[0]);

  chart.replaceChildren(
    ...ticks.flatMap((tick) => [
      shape("line", { x1: left, x2: right, y1: y(tick), y2: y(tick) }),
      shape("text", { x: left - 5, y: y(tick) + 4, "text-anchor": "end" }, measure.tick(tick)),
    ]),
    ...[0, 6, 12, 18, 24].map((hour) =>
      shape("text", { x: x(hour), y: bottom + 16, "text-anchor": "middle" }, clock(hour)),
    ),
    shape("line", { class: "now", x1: x(now), x2: x(now), y1: top, y2: bottom }),
  );
  lines.forEach((points, i) => {
    if (points.length === 0) return;
    /** @param {"low" | "value" | "high"} side */
    const along = (side) => points.map((p) => `${x(p.hour)},${y(p[side])}`);
    // The first name goes at the start of its line and the others at the end, so that they never meet.
    const end = points[i === 0 ? 0 : points.length - 1];
    const label = {
      class: "name",
      x: x(end.hour),
      y: y(end.value) - 9,
      "text-anchor": i === 0 ? "start" : "end",
    };
    chart.append(
      shape(
        "g",
        { class: series[i].kernel },
        shape("polygon", { class: "band", points: [...along("high"), ...along("low").reverse()].join(" ") }),
        shape("polyline", { class: "line", points: along("value").join(" ") }),
        ...points.filter((p) => p.hour === now).map((p) => shape("circle", { cx: x(now), cy: y(p.value), r: 4 })),
        shape("text", label, series[i].kernel),
      ),
    );
  });
}

/**
 * @param {Element} table
 * @param {Series[]} series
 * @param {Measure} measure
 */
export function fillTable(table, series, measure) {
  const headings = ["Hour", ...series.map(({ kernel }) => measure.heading(capital(kernel)))];
  const lines = series[0].rows.map(({ hour }, i) => [
    clock(hour),
    ...series.map(({ rows }) => measure.number(valueOf(rows[i]), 2)),
  ]);
  table.replaceChildren(
    make("thead", {}, make("tr", {}, ...headings.map((text) => make("th", { scope: "col" }, text)))),
    make("tbody", {}, ...lines.map((line) => make("tr", {}, ...line.map((text) => make("td", {}, text))))),
  );
}

/**
 * Draws a place's predictions with their band, and what happened as dots, for the steps around one.
 * @param {Element} chart
 * @param {Course} course
 * @param {string[]} times
 * @param {number} now the step to mark
 */
export function drawCourse(chart, { value, low, high, observed }, times, now) {
  const count = Math.min(72, times.length);
  const first = Math.max(0, Math.min(now - (count >> 1), times.length - count));
  const steps = Array.from({ length: count }, (_, i) => first + i);
  const ticks = ticksOver([0, ...value, ...low, ...high, ...observed], 6, 0);
  const left = Math.max(24, ...ticks.map((tick) => 6 + 6.5 * brief(tick).length));
  /** @param {number} step */
  const x = (step) => left + ((right - left) * (step - first)) / (count - 1);
  /** @param {number} level */
  const y = (level) => bottom - ((bottom - top) * (level - ticks[0])) / (ticks[ticks.length - 1] - ticks[0]);
  /** @param {Values} values */
  const along = (values) => steps.filter((t) => values[t] !== null).map((t) => [x(t), y(values[t] ?? 0)]);

  chart.replaceChildren(
    ...ticks.flatMap((tick) => [
      shape("line", { x1: left, x2: right, y1: y(tick), y2: y(tick) }),
      shape("text", { x: left - 5, y: y(tick) + 4, "text-anchor": "end" }, brief(tick)),
    ]),
    shape("text", { x: left, y: bottom + 16 }, times[first]),
    shape("text", { x: right, y: bottom + 16, "text-anchor": "end" }, times[first + count - 1]),
    shape("line", { class: "now", x1: x(now), x2: x(now), y1: top, y2: bottom }),
    shape("polygon", { class: "band", points: [...along(high), ...along(low).reverse()].join(" ") }),
    shape("polyline", { class: "line", points: along(value).join(" ") }),
    ...along(observed).map(([cx, cy]) => shape("circle", { class: "observed", cx, cy, r: 1.8 })),
  );
}
