// A map layer that shows zones as coloured shapes, or as dots where only their centres are known.

export class ZoneLayer {
  /** @type {Values} */
  #values = [];
  /** @type {import("./scale.js").Scale | null} */
  #scale = null;
  #fill = new ol.style.Fill();
  #edge = new ol.style.Stroke({ color: "#ffffff90", width: 0.6 });

  /**
   * @param {import("ol/source/Vector.js").default} source whose features have the property `place`
   * @param {number} opacity
   */
  constructor(source, opacity) {
    const area = new ol.style.Style({ fill: this.#fill, stroke: this.#edge });
    this.layer = new ol.layer.Vector({
      source,
      opacity,
      className: "zones",
      visible: false,
      style: (feature) => {
        const value = this.#values[feature.get("place")] ?? null;
        const color = value === null || !this.#scale ? "#e3e6ea" : `rgb(${this.#scale.rgb(value)})`;
        if (feature.getGeometry()?.getType() === "Point") {
          const fill = new ol.style.Fill({ color });
          return new ol.style.Style({ image: new ol.style.Circle({ radius: 6, fill, stroke: this.#edge }) });
        }
        this.#fill.setColor(color);
        return area;
      },
    });
  }

  /**
   * @param {Values} values by place
   * @param {import("./scale.js").Scale} scale
   */
  paint(values, scale) {
    [this.#values, this.#scale] = [values, scale];
    this.layer.setVisible(true);
    this.layer.changed();
  }

  clear() {
    this.layer.setVisible(false);
  }
}
