// Grids of values, which run row by row from the south-west.

/** @param {Grid} grid */
function widthOf(grid) {
  return grid.width ?? grid.cell;
}

/**
 * @param {Grid} grid
 * @param {Place} place
 * @returns {number} the cell's index, or -1 outside the grid
 */
export function cellAt(grid, place) {
  const x = Math.floor((place.lon - grid.west) / widthOf(grid));
  const y = Math.floor((place.lat - grid.south) / grid.cell);
  return x >= 0 && x < grid.columns && y >= 0 && y < grid.rows ? y * grid.columns + x : -1;
}

/**
 * @param {Grid} grid
 * @param {number} index
 * @returns {Place}
 */
export function centreOf(grid, index) {
  return {
    lon: grid.west + ((index % grid.columns) + 0.5) * widthOf(grid),
    lat: grid.south + (Math.floor(index / grid.columns) + 0.5) * grid.cell,
  };
}

/**
 * @param {Grid} grid
 * @param {number} x
 * @param {number} y
 * @returns {number[]} the south-west corner of that column and row, in the map's projection
 */
export function cornerOf(grid, x, y) {
  return ol.proj.fromLonLat([grid.west + x * widthOf(grid), grid.south + y * grid.cell]);
}

/** A map layer that shows a grid as coloured cells. */
export class CellLayer {
  /** @type {Grid | null} */
  #grid = null;
  /** One pixel for each cell. */
  #picture = document.createElement("canvas");
  #canvas = document.createElement("canvas");
  #source = new ol.source.ImageCanvas({
    canvasFunction: (extent, _resolution, _ratio, size) => this.#draw(extent, size),
    ratio: 1,
    interpolate: false,
  });

  /** @param {number} opacity */
  constructor(opacity) {
    this.opacity = opacity;
    this.layer = new ol.layer.Image({ source: this.#source, className: "cells" });
  }

  /**
   * @param {Grid} grid
   * @param {Values} values
   * @param {import("./scale.js").Scale} scale
   */
  paint(grid, values, scale) {
    const pixels = new ImageData(grid.columns, grid.rows);
    values.forEach((value, i) => {
      if (value === null) return;
      pixels.data.set(scale.rgb(value), 4 * i);
      pixels.data[4 * i + 3] = 255 * this.opacity;
    });
    Object.assign(this.#picture, { width: grid.columns, height: grid.rows });
    this.#picture.getContext("2d")?.putImageData(pixels, 0, 0);
    this.#grid = grid;
    this.#source.changed();
  }

  clear() {
    this.#grid = null;
    this.#source.changed();
  }

  /**
   * Stretches each row by itself, as Mercator's rows grow towards the poles.
   * @param {number[]} extent
   * @param {number[]} size
   */
  #draw([west, south, east, north], [width, height]) {
    const context = Object.assign(this.#canvas, { width, height }).getContext("2d");
    const grid = this.#grid;
    if (!grid || !context) return this.#canvas;
    context.imageSmoothingEnabled = false;
    const [left, right] = [0, grid.columns].map((x) => ((cornerOf(grid, x, 0)[0] - west) / (east - west)) * width);
    /** @param {number} y */
    const edge = (y) => Math.round(((north - cornerOf(grid, 0, y)[1]) / (north - south)) * height);
    for (let y = 0, bottom = edge(0); y < grid.rows && bottom > 0; y++) {
      const top = edge(y + 1);
      if (top < Math.min(bottom, height)) {
        context.drawImage(this.#picture, 0, y, grid.columns, 1, left, top, right - left, bottom - top);
      }
      bottom = top;
    }
    return this.#canvas;
  }
}
