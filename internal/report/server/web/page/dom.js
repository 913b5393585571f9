// Elements and wording. Everything reaches the page as text nodes, never as markup.

/**
 * @param {string} id
 * @returns {HTMLElement}
 */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/**
 * A named value of a description list.
 * @param {string} name
 * @param {string} value
 * @param {string} className
 */
export function figure(name, value, className = "") {
  return make("div", { className }, make("dt", {}, name), make("dd", {}, value));
}

/**
 * Fills a list with errors, each over a bar of its size.
 * @param {string} id
 * @param {Record<string, number>} errors
 */
export function showErrors(id, errors) {
  for (const [name, error] of Object.entries(errors)) {
    const row = byId(id).appendChild(figure(name, brief(error)));
    row.style.setProperty("--share", `${(100 * error) / Math.max(...Object.values(errors), 1e-30)}%`);
  }
}

/**
 * A number to so many decimals, with a true minus sign and none on zero.
 * @param {number | null | undefined} value
 * @param {number} decimals
 */
export function fixed(value, decimals) {
  if (value === null || value === undefined) return "–";
  const digits = Math.abs(value).toFixed(decimals);
  return value < 0 && Number(digits) !== 0 ? `−${digits}` : digits;
}

/** @param {number | string} value as short as four significant digits allow */
export function brief(value) {
  return String(Number(Number(value).toPrecision(4))).replace("-", "−");
}

/** @param {number | string} hour */
export function clock(hour) {
  const minutes = Math.round(Number(hour) * 60);
  return [Math.floor(minutes / 60), minutes % 60].map((part) => String(part).padStart(2, "0")).join(":");
}

/**
 * @param {number} value
 * @param {"NS" | "EW"} sides
 */
export function degrees(value, sides) {
  return `${Number(Math.abs(value).toFixed(4))}°${sides[value < 0 ? 1 : 0]}`;
}

/** @param {Place} place */
export function position(place) {
  return `${degrees(place.lat, "NS")}, ${degrees(place.lon, "EW")}`;
}

/** @param {string} text */
export function capital(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** @type {Record<string, string>} */
const formatNames = { csv: "CSV", json: "JSON", geojson: "GeoJSON", parquet: "Parquet", tif: "GeoTIFF" };

/**
 * Fills a line with download links.
 * @param {string} id
 * @param {string} name
 * @param {string} path
 * @param {Settings} query
 * @param {string[]} formats
 */
export function offerFiles(id, name, path, query, formats) {
  const links = formats.map((format) => {
    const href = `${path}?${new URLSearchParams({ ...query, format })}`;
    const download = `geokern-${name.toLowerCase()}.${format}`;
    return make("a", { href, download, ariaLabel: `${name} as ${formatNames[format]}` }, formatNames[format]);
  });
  byId(id).replaceChildren(make("span", {}, name), ...links);
}

/**
 * Puts a message over the map. An error gets a button to try again.
 * @param {"empty" | "error"} kind
 * @param {string} title
 * @param {string} text
 */
export function showNotice(kind, title, text) {
  byId("notice-title").textContent = title;
  byId("notice-text").textContent = text;
  Object.assign(byId("notice"), { className: kind, hidden: false });
  byId("stage").ariaBusy = "false";
}

export function hideNotice() {
  byId("notice").hidden = true;
}
