// A day's temperatures, as a chart and as a table.

import { brief, capital, clock, fixed, make } from "./dom.js";
import { ticksOver } from "./scale.js";

/** @typedef {{kernel: string, rows: Estimate[]}} Series */

// The plot's edges within the chart's viewBox.
const [left, right, top, bottom] = [32, 304, 10, 178];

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
 * Draws a line for each kernel, and the spread of the first.
 * @param {Element} chart
 * @param {Series[]} series
 * @param {number} now the hour to mark
 */
export function drawCurve(chart, series, now) {
  const lines = series.map(({ rows }, i) =>
    rows.flatMap(({ hour, temperature, spread }) =>
      temperature === null ? [] : [{ hour, temperature, band: i === 0 ? (spread ?? 0) : 0 }],
    ),
  );
  const ticks = ticksOver(
    lines.flat().flatMap((p) => [p.temperature - p.band, p.temperature + p.band]),
    6,
  );
  /** @param {number} hour */
  const x = (hour) => left + ((right - left) * hour) / 24;
  /** @param {number} value */
  const y = (value) => bottom - ((bottom - top) * (value - ticks[0])) / (ticks[ticks.length - 1] - ticks[0]);

  chart.replaceChildren(
    ...ticks.flatMap((tick) => [
      shape("line", { x1: left, x2: right, y1: y(tick), y2: y(tick) }),
      shape("text", { x: left - 5, y: y(tick) + 4, "text-anchor": "end" }, `${brief(tick)}°`),
    ]),
    ...[0, 6, 12, 18, 24].map((hour) =>
      shape("text", { x: x(hour), y: bottom + 16, "text-anchor": "middle" }, clock(hour)),
    ),
    shape("line", { class: "now", x1: x(now), x2: x(now), y1: top, y2: bottom }),
  );
  lines.forEach((points, i) => {
    if (points.length === 0) return;
    /** @param {number} side of the band: -1, 0 or 1 */
    const along = (side) => points.map((p) => `${x(p.hour)},${y(p.temperature + side * p.band)}`);
    // The first name goes at the start of its line and the others at the end, so that they never meet.
    const end = points[i === 0 ? 0 : points.length - 1];
    const label = {
      class: "name",
      x: x(end.hour),
      y: y(end.temperature) - 9,
      "text-anchor": i === 0 ? "start" : "end",
    };
    chart.append(
      shape(
        "g",
        { class: series[i].kernel },
        shape("polygon", { class: "band", points: [...along(1), ...along(-1).reverse()].join(" ") }),
        shape("polyline", { class: "line", points: along(0).join(" ") }),
        ...points.filter((p) => p.hour === now).map((p) => shape("circle", { cx: x(now), cy: y(p.temperature), r: 4 })),
        shape("text", label, series[i].kernel),
      ),
    );
  });
}

/**
 * @param {Element} table
 * @param {Series[]} series
 */
export function fillTable(table, series) {
  const headings = ["Hour", ...series.map(({ kernel }) => `${capital(kernel)}, °C`)];
  const lines = series[0].rows.map(({ hour }, i) => [
    clock(hour),
    ...series.map(({ rows }) => fixed(rows[i].temperature, 2)),
  ]);
  table.replaceChildren(
    make("thead", {}, make("tr", {}, ...headings.map((text) => make("th", { scope: "col" }, text)))),
    make("tbody", {}, ...lines.map((line) => make("tr", {}, ...line.map((text) => make("td", {}, text))))),
  );
}
