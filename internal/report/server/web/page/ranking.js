// The list of a map's highest places.

import { byId, make } from "./dom.js";

/**
 * @param {Values} values
 * @param {number} count
 * @param {(value: number) => number} sizeOf
 * @returns {number[]} the indexes of the values with the largest sizes above 0
 */
export function topOf(values, count, sizeOf) {
  /** @type {{i: number, size: number}[]} */
  let top = [];
  values.forEach((value, i) => {
    const size = value === null ? 0 : sizeOf(value);
    if (size > (top[count - 1]?.size ?? 0)) top = [...top, { i, size }].sort((a, b) => b.size - a.size).slice(0, count);
  });
  return top.map(({ i }) => i);
}

/**
 * Fills a list with buttons. Those that are there already are kept, and with them the focus and a click under way.
 * @param {string} id
 * @param {{name: string, number: string, colour: number[], pick: () => void}[]} entries
 */
export function showRanking(id, entries) {
  const list = byId(id);
  while (list.children.length > entries.length) list.lastElementChild?.remove();
  entries.forEach(({ name, number, colour, pick }, i) => {
    if (i === list.children.length)
      list.append(make("li", {}, make("button", { type: "button" }, make("i"), make("span"), make("b"))));
    const button = /** @type {HTMLElement} */ (list.children[i].firstElementChild);
    const [swatch, label, value] = /** @type {HTMLElement[]} */ ([...button.children]);
    button.onclick = pick;
    swatch.style.background = `rgb(${colour})`;
    [label.textContent, value.textContent] = [name, number];
  });
}
