// A view's settings, and the form that changes them.

import { byId, make } from "./dom.js";

/**
 * @typedef {object} Field
 * @property {string} initial
 * @property {(text: string) => boolean} accepts
 * @property {(text: string) => void} show
 */

/**
 * @param {number} least
 * @param {number} most
 * @returns {(text: string) => boolean}
 */
export function between(least, most) {
  return (text) => /^-?\d+(\.\d+)?(e-?\d+)?$/.test(text) && Number(text) >= least && Number(text) <= most;
}

/**
 * Reads a list such as "58.4,14.8" whose numbers lie within ± their limits.
 * @param {string} text
 * @param {...number} limits
 */
export function numbersOf(text, ...limits) {
  const words = text.split(",");
  const valid = words.length === limits.length && limits.every((limit, i) => between(-limit, limit)(words[i]));
  return valid ? words.map(Number) : null;
}

/** The settings are kept apart from the form, since a link may give a value that lies between a slider's steps. */
export class Controls {
  /** @type {Settings} */
  settings = {};
  /** @type {Map<string, Field>} */
  #fields = new Map();
  onChange = () => {};

  /** @param {string} id of the form */
  constructor(id) {
    byId(id).addEventListener("submit", (event) => event.preventDefault());
    this.hidden("place", (text) => numbersOf(text, 90, 360) !== null);
    this.hidden("at", (text) => numbersOf(text, 90, 360, 30) !== null);
  }

  /**
   * A setting that has no control.
   * @param {string} name
   * @param {Field["accepts"]} accepts
   */
  hidden(name, accepts) {
    this.#add(name, { initial: "", accepts, show() {} });
  }

  /** @returns {Place | null} the one that was picked on the map */
  get place() {
    const numbers = numbersOf(this.settings.place, 90, 360);
    return numbers && { lat: numbers[0], lon: numbers[1] };
  }

  /** @param {Place} place */
  pick(place) {
    this.change({ place: [place.lat, place.lon].map((value) => Number(value.toFixed(5))).join(",") });
  }

  /** @param {Settings} changes */
  change(changes) {
    for (const [name, text] of Object.entries(changes)) this.#set(name, text);
    this.onChange();
  }

  /** @param {URLSearchParams} given what is missing or invalid takes its initial value */
  restore(given) {
    for (const [name, field] of this.#fields) {
      const text = given.get(name) ?? "";
      this.#set(name, field.accepts(text) ? text : field.initial);
    }
  }

  /**
   * @param {...string} names
   * @returns {Settings} those of them that this view has
   */
  only(...names) {
    return Object.fromEntries(names.filter((name) => name in this.settings).map((name) => [name, this.settings[name]]));
  }

  /**
   * A slider over a range, or with `stops` over a list of values.
   * @param {string} id
   * @param {{initial: number, accepts: Field["accepts"], words: (value: number) => string,
   *   range?: [number, number], stops?: number[]}} options
   */
  slider(id, { initial, accepts, words, range, stops }) {
    const input = /** @type {HTMLInputElement} */ (byId(id));
    const output = /** @type {HTMLElement} */ (input.previousElementSibling);
    [input.min, input.max] = (range ?? [0, (stops?.length ?? 1) - 1]).map(String);
    input.addEventListener("input", () =>
      this.change({ [input.name]: String(stops?.[input.valueAsNumber] ?? input.value) }),
    );
    this.#add(input.name, {
      initial: String(initial),
      accepts,
      show(text) {
        const value = Number(text);
        input.valueAsNumber = stops ? stops.filter((stop) => stop <= value).length - 1 : value;
        output.textContent = input.ariaValueText = words(value);
      },
    });
  }

  /**
   * A row of radio buttons.
   * @param {string} id
   * @param {string} name
   * @param {string[][]} options each a value and its label
   * @param {string} initial
   */
  choice(id, name, options, initial = options[0][0]) {
    const inputs = options.map(([value]) =>
      make("input", { type: "radio", name, value, oninput: () => this.change({ [name]: value }) }),
    );
    byId(id).replaceChildren(...inputs.map((input, i) => make("label", {}, input, options[i][1])));
    this.#add(name, {
      initial,
      accepts: (text) => options.some(([value]) => value === text),
      show: (text) => inputs.forEach((input) => (input.checked = input.value === text)),
    });
  }

  /**
   * @param {string} id
   * @param {string} initial
   */
  date(id, initial) {
    const input = /** @type {HTMLInputElement} */ (byId(id));
    /** A year that is still being typed starts with 0. @param {string} text */
    const accepts = (text) => /^[1-9]\d{3}-\d\d-\d\d$/.test(text) && new Date(text).toJSON()?.startsWith(text) === true;
    /** Setting the same value would interrupt typing. @param {string} text */
    const show = (text) => void (input.value === text || (input.value = text));
    input.addEventListener("input", () => accepts(input.value) && this.change({ [input.name]: input.value }));
    input.addEventListener("blur", () => show(this.settings[input.name]));
    this.#add(input.name, { initial, accepts, show });
  }

  /**
   * @param {string} name
   * @param {Field} field
   */
  #add(name, field) {
    this.#fields.set(name, field);
    this.#set(name, field.initial);
  }

  /**
   * @param {string} name
   * @param {string} text
   */
  #set(name, text) {
    this.settings[name] = text;
    this.#fields.get(name)?.show(text);
  }
}
