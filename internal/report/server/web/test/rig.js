// What the tests drive: geokern, as a server and on the command line, and Chromium.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";

/** @typedef {import("playwright-core").Page} Page */

export const binary = process.env.GEOKERN ?? assert.fail("run 'make test-web', which sets GEOKERN");
export const folder = mkdtempSync(join(tmpdir(), "geokern-web-"));
process.on("exit", () => rmSync(folder, { recursive: true }));

/** @type {string[]} those of the servers that were started */
export const ownURLs = [];

/** @param {string} words a command line without quotes, which runs in the folder */
export function geokern(words) {
  return execFileSync(binary, words.split(" "), { cwd: folder, encoding: "utf8", stdio: "pipe", maxBuffer: 1 << 28 });
}

/**
 * @param {string} words
 * @returns {any[]}
 */
export function rowsOf(words) {
  return JSON.parse(geokern(`${words} --format json`));
}

/**
 * @param {string[]} flags
 * @param {string} program
 */
export async function serve(flags, program = binary) {
  const server = spawn(program, ["serve", "--addr", "127.0.0.1:0", ...flags], {
    cwd: folder,
    stdio: ["ignore", "ignore", "pipe"],
  });
  const exited = once(server, "exit");
  process.on("exit", () => server.kill());
  let said = "";
  for await (const line of createInterface(server.stderr)) {
    said += `${line}\n`;
    const url = /^serving at (\S+)/.exec(line)?.[1];
    const stop = async () => {
      server.kill("SIGTERM");
      assert.deepEqual(await exited, [0, null]);
    };
    if (url) {
      ownURLs.push(url);
      return { url, stop };
    }
  }
  assert.fail(`the server did not start:\n${said}`);
}

/** Chromium can resolve no name, so nothing leaves this machine even if the page tries. */
export function launch() {
  const onPath = (process.env.PATH ?? "").split(delimiter).map((directory) => join(directory, "chromium"));
  return chromium.launch({
    executablePath:
      process.env.CHROMIUM ?? onPath.find(existsSync) ?? assert.fail("install chromium, or name it in CHROMIUM"),
    args: [
      ...["--disable-gpu", "--disable-quic", "--no-first-run", "--no-proxy-server"],
      ...["--disable-background-networking", "--disable-component-update", "--disable-sync"],
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ],
  });
}

/**
 * Waits for an element to hold a text.
 * @param {Page} page
 * @param {string} selector
 * @param {string} text
 */
export async function shows(page, selector, text) {
  try {
    await page.locator(selector).filter({ hasText: text }).first().waitFor();
  } catch {
    assert.fail(`${selector} shows ${JSON.stringify(await page.locator(selector).allInnerTexts())}, not "${text}"`);
  }
}

/**
 * Checks that the numbers in some elements are the wanted ones, rounded as they are shown.
 * @param {Page} page
 * @param {string} selector
 * @param {number[]} wanted
 */
export async function showsNumbers(page, selector, wanted) {
  const texts = await page.locator(selector).allTextContents();
  assert.equal(texts.length, wanted.length, selector);
  texts.forEach((text, i) => {
    const [shown, decimals] = /-?\d+\.(\d+)/.exec(text.replace("−", "-")) ?? assert.fail(`no number in "${text}"`);
    assert.ok(
      Math.abs(Number(shown) - wanted[i]) <= 0.501 * 10 ** -decimals.length,
      `${selector} shows ${text}, not ${wanted[i]}`,
    );
  });
}

/**
 * Waits for a setting to reach the URL.
 * @param {Page} page
 * @param {string} name
 */
export async function setting(page, name) {
  const found = await page.waitForFunction((name) => new URLSearchParams(location.hash.slice(1)).get(name), name);
  return String(await found.jsonValue());
}

/**
 * @param {Page} page
 * @param {string} selector
 */
export async function boxOf(page, selector) {
  return (await page.locator(selector).boundingBox()) ?? assert.fail(`${selector} is hidden`);
}

/**
 * The red, green, blue and alpha of the cells' layer, at a pixel of the map.
 * @param {Page} page
 * @param {number} x
 * @param {number} y
 * @param {string} selector of another layer
 */
export function colourAt(page, x, y, selector = ".cells") {
  return page.evaluate(
    async ({ x, y, selector }) => {
      await new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn)));
      const layer = /** @type {HTMLCanvasElement} */ (document.querySelector(`${selector} canvas`));
      const copy = new OffscreenCanvas(1, 1).getContext("2d");
      copy?.drawImage(layer, -x, -y);
      return [...(copy?.getImageData(0, 0, 1, 1).data ?? [])];
    },
    { x: Math.round(x), y: Math.round(y), selector },
  );
}

/**
 * Checks a colour as a reader would: it must be on the legend's ramp, between the ticks that enclose its value.
 * @param {Page} page
 * @param {number[]} colour
 * @param {number} value
 */
export async function inLegend(page, colour, value) {
  const ticks = await page.locator("#legend-ticks span").evaluateAll((spans) =>
    spans.map((span) => ({
      value: Number(span.textContent?.replace("−", "-")),
      share: parseFloat(span.style.left) / 100,
    })),
  );
  const from = ticks.findLast((tick) => tick.value <= value)?.share ?? 0;
  const to = ticks.find((tick) => tick.value >= value)?.share ?? 1;
  const gradient = await page.locator("#legend-ramp").evaluate((ramp) => ramp.style.background);
  const stops = [...gradient.matchAll(/rgb\((.*?)\)/g)].map((match) => match[1].split(",").map(Number));
  for (let share = from; share <= to; share += 0.001) {
    const along = share * (stops.length - 1);
    const i = Math.min(Math.floor(along), stops.length - 2);
    if (stops[i].every((low, c) => Math.abs(low + (along - i) * (stops[i + 1][c] - low) - colour[c]) < 3)) return;
  }
  assert.fail(`the legend does not have ${colour} near ${value}`);
}
