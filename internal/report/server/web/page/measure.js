// How the values of a variable are written.

import { brief, capital, fixed } from "./dom.js";

export class Measure {
  /** @param {ForecastInfo} info */
  constructor({ variable, unit }) {
    this.temperature = variable === "temperature";
    this.name = capital(variable);
    this.unit = unit;
    /** A scale covers at least a degree; the size of another variable's unit is unknown. */
    this.leastSpan = this.temperature ? 1 : 0;
  }

  /** @param {string} name of a legend or a column */
  heading(name = this.name) {
    return this.unit ? `${name}, ${this.unit}` : name;
  }

  /**
   * @param {number | null | undefined} value
   * @param {number} decimals of a temperature; others get three digits more than that in all
   */
  number(value, decimals = 1) {
    const whole = Math.floor(Math.log10(Math.abs(value || 1))) + 1;
    return fixed(value, this.temperature ? decimals : Math.min(12, Math.max(0, decimals + 2 - whole)));
  }

  /** @param {number | null | undefined} value */
  amount(value) {
    return `${this.number(value)} ${this.unit}`.trim();
  }

  /** @param {number} value */
  tick(value) {
    return this.temperature ? `${brief(value)}°` : String(Number(value.toPrecision(7))).replace("-", "−");
  }
}

/** @param {Estimate} row */
export function valueOf(row) {
  return row.temperature ?? row.value ?? null;
}

/** @param {ForecastMap} layer */
export function valuesOf(layer) {
  return layer.temperature ?? layer.value ?? [];
}
