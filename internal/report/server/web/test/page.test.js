// The page in Chromium, against the command line. Every test also fails on a console error or an outside request.

import assert from "node:assert/strict";
import { EventEmitter, once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { after, test } from "node:test";
import {
  binary,
  boxOf,
  colourAt,
  folder,
  geokern,
  inLegend,
  launch,
  ownURLs,
  rowsOf,
  serve,
  setting,
  shows,
  showsNumbers,
} from "./rig.js";

/** @typedef {import("./rig.js").Page} Page */

const markup = `<img src=x onerror=console.error(1)> & <b>Å</b>`;
const readings = "synthetic-readings.csv --stations stations.csv";

geokern("demo forecast hotspots --out .");
const [scores] = [rowsOf("train hotspots.parquet --epochs 2 -o model.gkm")].flat();
const stations = readFileSync(join(folder, "synthetic-stations.csv"), "utf8");
writeFileSync(join(folder, "stations.csv"), stations.replaceAll(";Synthetic ", `;${markup} `));

const browser = await launch();
const server = await serve(`--model model.gkm --readings ${readings} --outline synthetic-outline.geojson`.split(" "));
after(async () => {
  await browser.close();
  await server.stop();
});

/**
 * @param {string} name
 * @param {(page: Page, context: import("node:test").TestContext) => Promise<void>} steps
 * @param {{expected?: RegExp} & import("playwright-core").BrowserContextOptions} options
 */
function pageTest(name, steps, { expected, ...options } = {}) {
  test(name, async (t) => {
    const page = await browser.newPage({ viewport: { width: 1280, height: 720 }, ...options });
    t.after(() => page.close());
    /** @type {string[]} */
    const faults = [];
    page.on("console", (message) => ["error", "warning"].includes(message.type()) && faults.push(message.text()));
    page.on("pageerror", (error) => faults.push(String(error.stack)));
    page.on(
      "request",
      (request) => ownURLs.some((url) => request.url().startsWith(url)) || faults.push(`request for ${request.url()}`),
    );
    await steps(page, t);
    assert.deepEqual(
      faults.filter((fault) => !expected?.test(fault)),
      [],
    );
  });
}

/**
 * The command line's row for the cell that holds a place.
 * @param {string} flags
 * @param {string} place
 */
function predicted(flags, place) {
  const [lat, lon] = place.split(",").map(Number);
  return rowsOf(`predict ${flags}`).find(
    (row) => row.x === Math.floor(lon / 0.009) && row.y === Math.floor(lat / 0.009),
  );
}

const beach = "40.6035,-73.9575";
/** The map is centred on the synthetic city's beach, which is full in warm weather and empty in cold. */
const atBeach = `#view=hotspots&day=6&precip=0&place=${beach}&at=${beach},11`;

pageTest("a dragged slider redraws the map, and a click shows the command line's value", async (page) => {
  await page.goto(`${server.url}#view=hotspots&day=6&precip=0&temp=0&at=${beach},11`);
  await shows(page, "#caption", "A Saturday with 0 °C and 0 mm");
  const [map, slider] = [await boxOf(page, "#map"), await boxOf(page, "#temp")];
  const cold = await colourAt(page, map.width / 2, map.height / 2);
  await page.mouse.move(slider.x + slider.width / 3, slider.y + 12);
  await page.mouse.down();
  await page.mouse.move(slider.x + slider.width * 0.9, slider.y + 12, { steps: 8 });
  const temp = await page.inputValue("#temp");
  await shows(page, "#caption", `with ${temp} °C`);
  const warm = await colourAt(page, map.width / 2, map.height / 2);
  await page.mouse.up();

  await page.mouse.click(map.x + map.width / 2, map.y + map.height / 2);
  const cell = predicted(`model.gkm --day 6 --precip 0 --temp ${temp}`, beach);
  const { hotspots } = await (await page.request.get(`${server.url}api/info`)).json();
  const usual = predicted(
    `model.gkm --day 6 --precip ${hotspots.precip.typical} --temp ${hotspots.temp.typical}`,
    beach,
  );
  await shows(page, "#cell-place", `${cell.lat}°N, ${-cell.lon}°W`);
  await showsNumbers(page, "#cell dd", [cell.z, cell.z - usual.z]);
  await showsNumbers(page, "#hover", [cell.z]);
  assert.notDeepEqual(cold, warm);
  await inLegend(page, warm, cell.z);
  await inLegend(page, cold, predicted("model.gkm --day 6 --precip 0 --temp 0", beach).z);
  await showsNumbers(page, "#scores dd", [scores.test_mse, scores.baseline_mse, scores.shuffled_mse]);

  const [download] = await Promise.all([page.waitForEvent("download"), page.getByLabel("Cells as CSV").click()]);
  assert.equal(
    readFileSync(await download.path(), "utf8"),
    geokern(`predict model.gkm --day 6 --precip 0 --temp ${temp}`),
  );

  await page.getByLabel("Difference").check();
  await shows(page, "#legend", "Difference in z");
  await page.waitForURL(/show=change/);
  await page.reload();
  await shows(page, "#caption", `with ${temp} °C and 0 mm, against`);
  await showsNumbers(page, "#cell dd", [cell.z, cell.z - usual.z]);
  await page.getByText("Set typical weather").click();
  await shows(page, "#notice", "No difference");
});

pageTest("a slow answer never replaces a newer one", async (page) => {
  await page.goto(`${server.url}${atBeach}&temp=10`);
  await shows(page, "#caption", "with 10 °C");
  const requests = new EventEmitter();
  await page.route(/temp=-5/, (route) => requests.emit("held", route));
  const [[late]] = await Promise.all([once(requests, "held"), page.fill("#temp", "-5")]);
  assert.equal(await page.getAttribute("#stage", "aria-busy"), "true");
  await page.locator("#loading").waitFor();
  await page.fill("#temp", "25");
  await shows(page, "#caption", "with 25 °C");
  await late.continue();
  await page.waitForTimeout(500);
  assert.equal(await page.textContent("#caption"), "A Saturday with 25 °C and 0 mm");
  assert.equal(await page.getAttribute("#stage", "aria-busy"), "false");
  await showsNumbers(page, "#cell dd >> nth=0", [predicted("model.gkm --day 6 --precip 0 --temp 25", beach).z]);
});

pageTest("a click gives the command line's day, and station names stay text", async (page) => {
  await page.goto(server.url);
  await page.getByRole("link", { name: "Forecast" }).click();
  await page.fill("#date", "2013-07-04");
  await page.fill("#hour", "9");
  await page.press("#h-km", "ArrowLeft");
  await page.press("#h-days", "ArrowRight");
  await page.press("#h-hours", "ArrowLeft");
  await shows(page, "#stage[aria-busy=false] #caption", "4 July 2013 at 09:00");
  const map = await boxOf(page, "#map");
  await page.mouse.click(map.x + map.width / 2, map.y + map.height / 2);
  await shows(page, "#place", `The nearest station is ${markup}`);
  assert.equal(await page.locator("#place *").count(), 0);

  const [lat, lon] = (await setting(page, "place")).split(",").map(Number);
  const forecast = `forecast ${readings} --date 2013-07-04 --h-km 70 --h-days 15 --h-hours 2`;
  const day = rowsOf(`${forecast} --lat ${lat} --lon ${lon} --hours 0,1,...,24 --kernel product,sum`);
  /** @param {any[]} rows */
  const temperatures = (rows) => rows.map((row) => row.temperature);
  await showsNumbers(page, "#day-table td:not(:first-child)", temperatures(day));
  await showsNumbers(page, "#day-figures dd", temperatures(day.filter((row) => row.hour === 9)));
  assert.equal(await page.locator("#curve polyline").count(), 2);
  const cell = rowsOf(`${forecast} --hours 9 --cell 0.05 --bbox ${[lon, lat, lon + 1e-6, lat + 1e-6]}`);
  await showsNumbers(page, "#hover", temperatures(cell));
  assert.equal((await colourAt(page, map.width / 2, map.height / 2))[3], 255);

  await page.goBack();
  await shows(page, "#caption", "A Friday");
  await page.getByRole("link", { name: "Forecast" }).click();
  await shows(page, "#caption", "4 July 2013 at 09:00");
});

pageTest("the keyboard alone works it", async (page) => {
  await page.goto(`${server.url}#view=hotspots&temp=20&precip=0&day=1&at=${beach},11`);
  await shows(page, "#caption", "A Monday");
  for (const key of "Tab Tab Tab Tab ArrowRight Tab End Home ArrowRight Tab ArrowRight Tab Tab Tab".split(" ")) {
    await page.keyboard.press(key);
  }
  await shows(page, "#caption", "A Tuesday with 20.5 °C and 0.5 mm");
  for (let i = 0; i < 3; i++) await page.keyboard.press("ArrowUp", { delay: 100 });
  await page.waitForURL((url) => !url.hash.includes(`at=${beach}`));
  await page.keyboard.press("Enter");
  const place = await setting(page, "place");
  assert.ok(parseFloat(place) > parseFloat(beach) + 0.005, `the arrows led to ${place}`);
  const { z } = predicted("model.gkm --day 2 --temp 20.5 --precip 0.5", place);
  await showsNumbers(page, "#cell dd >> nth=0", [z]);
  await showsNumbers(page, "#hover", [z]);
});

pageTest(
  "the demo says that it is synthetic, and fits a phone",
  async (page, t) => {
    const demo = await serve([]);
    t.after(demo.stop);
    await page.goto(demo.url);
    await shows(page, "#synthetic", "Synthetic demo data");
    for (const [view, caption, result] of [
      ["Hotspots", "A Friday", "#cell dd"],
      ["Forecast", "kernel", "#day-figures dd"],
    ]) {
      await page.getByRole("link", { name: view }).tap();
      await shows(page, "#caption", caption);
      await page.tap("#map");
      await page.locator(result).first().waitFor();
      assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
      assert.ok((await boxOf(page, "#map")).height > 220);
    }
  },
  { viewport: { width: 360, height: 740 }, hasTouch: true, isMobile: true },
);

pageTest(
  "bad links, empty answers and failures are explained",
  async (page) => {
    await page.goto(`${server.url}#view=constructor&temp=80&precip=-1&day=8&place=x&at=1,2`);
    await shows(page, "#caption", "A Friday with 80 °C and 0 mm");
    await shows(page, "#warnings", "outside the training range");
    await page.goto(`${server.url}#view=forecast&date=1900-01-01`);
    await shows(page, "#notice", "the readings start at 19");

    await page.goto(`${server.url}${atBeach}&temp=25`);
    await shows(page, "#caption", "with 25 °C");
    await page.route(/api\/predict/, (route) => route.abort(), { times: 1 });
    await page.fill("#temp", "5");
    await shows(page, "#notice", "The server does not answer");
    assert.deepEqual([await page.textContent("#cell"), (await colourAt(page, 300, 300))[3]], ["", 0]);
    await page.getByText("Try again").click();
    await shows(page, "#caption", "with 5 °C");
    assert.ok(await page.isHidden("#notice"));
  },
  { expected: /status of 400|ERR_FAILED/ },
);

pageTest(
  "an hourly model gets an hour, and base tiles their credit",
  async (page, t) => {
    const tile = await page.screenshot({ clip: { x: 0, y: 0, width: 256, height: 256 } });
    const tiles = createServer((_, response) => response.setHeader("Content-Type", "image/png").end(tile));
    await once(tiles.listen(0, "127.0.0.1"), "listening");
    t.after(() => tiles.close().closeAllConnections());
    const { port } = /** @type {import("node:net").AddressInfo} */ (tiles.address());
    geokern(
      "hotspots synthetic-trips.csv.zst --weather synthetic-weather.csv --step 6h --to 2015-01-28 -o hourly.parquet",
    );
    geokern("train hourly.parquet --epochs 1 -o hourly.gkm");
    const hourly = await serve([
      "--model",
      "hourly.gkm",
      "--tiles",
      `http://127.0.0.1:${port}/tiles/{z}/{x}/{y}`,
      "--tiles-credit",
      markup,
    ]);
    t.after(hourly.stop);

    // The tile of zoom 11 that holds the beach.
    await Promise.all([
      page.waitForResponse(/tiles\/11\/603\/770$/),
      page.goto(`${hourly.url}${atBeach}&temp=3&hour=7`),
    ]);
    await shows(page, "#credits", markup);
    await shows(page, "#caption", "06:00–12:00");
    await page.press("#step", "End");
    await shows(page, "#caption", "18:00–24:00");
    await showsNumbers(page, "#cell dd >> nth=0", [
      predicted("hourly.gkm --day 6 --temp 3 --precip 0 --hour 18", beach).z,
    ]);
    await page.getByRole("link", { name: "Forecast" }).click();
    await shows(page, "#notice", "--readings");
  },
  { expected: /^request for http:\/\/127.0.0.1:\d+\/tiles\// },
);

pageTest("another variable keeps its name and unit, and a date out of season is warned of", async (page, t) => {
  const rows = [1, 2, 3, 4].flatMap((day) =>
    [0, 1, 2].map((i) => `s${i},${52 + i / 5},${10 + (i % 2) / 3},2024-06-0${day} 12:00,${60 + 10 * i + day}`),
  );
  writeFileSync(join(folder, "damp.csv"), ["station,lat,lon,time,humidity (%)", ...rows].join("\n"));
  const damp = await serve("--readings damp.csv --variable humidity --kernel kriging,product".split(" "));
  t.after(damp.stop);
  await page.goto(`${damp.url}#view=forecast&place=52.1,10.1`);
  await shows(page, "#caption", "4 June 2024 at 14:00, by kriging");
  await shows(page, "#legend-title", "Humidity, %");
  assert.ok(await page.locator("#h-km").isHidden());
  const [kriged, mean] = rowsOf(
    "forecast damp.csv --variable humidity --kernel kriging,product --lat 52.1 --lon 10.1 --date 2024-06-04 --hours 14",
  );
  await shows(page, "#day-figures", "90 % band");
  await showsNumbers(page, "#day-figures dd", [kriged.value, kriged.low, mean.value]);
  await page.getByLabel("Product").check();
  await page.fill("#date", "2024-12-04");
  await shows(page, "#map-warning", "say little about it");
});

pageTest("a history model's cells play beside what happened", async (page, t) => {
  geokern("train hotspots.parquet --recipe history --epochs 1 -o next.gkm");
  const flags = "--history hotspots.parquet --recent 3";
  const next = await serve(`--model next.gkm ${flags}`.split(" "));
  t.after(next.stop);
  const rows = rowsOf(`predict next.gkm ${flags}`);
  const times = [...new Set(rows.map((row) => row.time))];
  await page.goto(next.url);
  await shows(page, "#caption", `from ${times[0]}, predicted 1d ahead`);
  await shows(page, "#twin-name", "What happened");
  const busiest = rows.filter((row) => row.time === times[0]).sort((a, b) => b.value - a.value);
  await showsNumbers(
    page,
    "#busiest b",
    busiest.slice(0, 8).map((row) => row.value),
  );

  await page.goto(`${next.url}#view=history&at=${busiest[0].lat},${busiest[0].lon},13`);
  await shows(page, ".ol-scale-line", " m");
  const box = await boxOf(page, "#twin");
  await page.mouse.click(box.x + box.width / 2, box.y + box.height / 2);
  await shows(page, "#spot", "What happened");
  await showsNumbers(page, "#spot div:first-child dd", [busiest[0].value]);
  await inLegend(page, await colourAt(page, box.width / 2 + 12, box.height / 2), busiest[0].value);
  await page.locator("#course .observed").nth(2).waitFor();

  await page.getByLabel("Slow").check();
  await page.getByRole("button", { name: "Play" }).click();
  for (const time of times.slice(1)) await shows(page, "#caption", time);
  await page.getByRole("button", { name: "Pause" }).click();
  await page.locator("#moment").fill("3");
  await shows(page, "#twin-name", "Not known yet");
  await shows(page, "#spot", "not known");
});

pageTest("zones are drawn by their shapes, and their names stay text", async (page, t) => {
  const names = [markup, "east"];
  const hours = Array.from({ length: 24 * 30 }, (_, i) => new Date(Date.UTC(2024, 0, 1, i)).toISOString().slice(0, 16));
  const rows = hours.flatMap((time, i) => names.map((name, k) => `${time},${name},${(k + 1) * (20 + (i % 24))}`));
  writeFileSync(join(folder, "calls.csv"), ["time,zone,calls", ...rows].join("\n"));
  const features = names.map((zone, k) => ({
    type: "Feature",
    properties: { zone },
    geometry: { type: "Polygon", coordinates: [[0, 1, 1, 0, 0].map((x, i) => [10 + k + x, 50 + ((i >> 1) & 1)])] },
  }));
  writeFileSync(join(folder, "zones.geojson"), JSON.stringify({ type: "FeatureCollection", features }));
  geokern("train calls.csv --recipe history -o calls.gkm");
  const [shaped, bare] = await Promise.all(
    [" --zones zones.geojson", ""].map((zones) => serve(`--model calls.gkm --history calls.csv${zones}`.split(" "))),
  );
  t.after(shaped.stop);
  t.after(bare.stop);
  await page.goto(`${shaped.url}#view=history&step=5`);
  await shows(page, "#caption", "Calls from 2024-01-24 05:00, predicted 1h ahead");
  const box = await boxOf(page, "#map");
  await page.mouse.click(box.x + box.width / 4, box.y + box.height / 2);
  await shows(page, "#spot-name", `Zone ${markup};`);
  await shows(page, "#spot div:last-child dd", "25");
  assert.equal(await setting(page, "zone"), markup);
  await inLegend(page, await colourAt(page, 0.75 * box.width, box.height / 2 + 9, "#twin .zones"), 50);

  await page.goto(bare.url);
  await shows(page, "#notice", "--zones");
  await shows(page, "#busiest", "Zone east");
});

pageTest(
  "a plain build takes OpenLayers from the CDN only if its hash is right",
  async (page, t) => {
    const plain = await serve(["--model", "model.gkm"], `${binary}-plain`);
    t.after(plain.stop);
    let body = readFileSync(new URL("../node_modules/ol/dist/ol.js", import.meta.url), "utf8");
    await page.route(/^https:/, (route) =>
      route.fulfill({ body, contentType: "text/javascript", headers: { "Access-Control-Allow-Origin": "*" } }),
    );
    await page.goto(plain.url);
    await shows(page, "#caption", "A Friday");
    body += "\n";
    await page.reload();
    await shows(page, "#notice", "OpenLayers, which draws the map, did not load");
  },
  { expected: /^request for https:\/\/cdn.jsdelivr.net\/npm\/ol@|valid digest/ },
);
