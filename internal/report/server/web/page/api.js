// Requests to the server.

/** A failure, with the parameter that the server refused, if any. */
export class ApiError extends Error {
  /**
   * @param {string} message
   * @param {string} [parameter]
   */
  constructor(message, parameter) {
    super(message);
    this.parameter = parameter;
  }
}

/**
 * @param {string} url
 * @param {AbortSignal} [signal]
 * @returns {Promise<any>}
 */
export async function getJSON(url, signal) {
  return (await get(url, signal)).answer;
}

/**
 * @param {string} url
 * @param {AbortSignal} [signal]
 * @returns {Promise<{answer: any, warning: string}>} the warning is all of the server's, or empty
 */
async function get(url, signal) {
  const response = await fetch(url, { signal }).catch(() => {
    throw new ApiError("The server does not answer. Is geokern serve still running?");
  });
  const body = await response.json().catch(() => null);
  if (response.ok && body) return { answer: body, warning: response.headers.get("Geokern-Warning") ?? "" };
  throw new ApiError(body?.error ?? `The server's answer cannot be read (status ${response.status}).`, body?.parameter);
}

/** How long, in milliseconds, a request may hold up a newer one. */
const patience = 200;

/**
 * Follows a question that keeps changing, with one request at a time, so answers cannot come out of order.
 * A prompt answer is shown on the way, which lets the map follow a moving slider. A slow one is given up.
 * @template Answer
 */
export class Follower {
  /** @type {Settings | null} */
  #wanted = null;
  /** @type {{query: Settings, abort: AbortController, overdue: boolean} | null} */
  #flight = null;
  /** @type {{query: Settings, answer: Answer, warning: string} | null} what is on the page */
  current = null;

  /**
   * @param {string} path
   * @param {HTMLElement} area is marked busy until the newest question is answered, and slow while none is
   * @param {(error?: ApiError) => void} show is called when `current` has changed
   */
  constructor(path, area, show) {
    this.path = path;
    this.area = area;
    this.show = show;
  }

  /** @param {Settings} query */
  ask(query) {
    this.#wanted = query;
    if (same(query, this.current?.query)) {
      this.#abort();
      this.area.classList.remove("slow");
      this.show();
    } else if (!this.#flight || (this.#flight.overdue && !same(query, this.#flight.query))) {
      void this.#send(query);
    }
    this.area.ariaBusy = String(this.#flight !== null);
  }

  stop() {
    this.#abort();
    this.current = null;
  }

  #abort() {
    this.#flight?.abort.abort();
    this.#flight = null;
  }

  /** @param {Settings} query */
  async #send(query) {
    this.#abort();
    const flight = { query, abort: new AbortController(), overdue: false };
    this.#flight = flight;
    const timer = setTimeout(() => {
      flight.overdue = true;
      if (this.#flight !== flight || !this.#wanted) return;
      this.area.classList.add("slow");
      this.ask(this.#wanted);
    }, patience);
    const result = await get(`${this.path}?${new URLSearchParams(query)}`, flight.abort.signal).catch((e) => e);
    clearTimeout(timer);
    if (this.#flight !== flight) return;

    this.#flight = null;
    const failed = result instanceof ApiError;
    if (this.#wanted && !same(query, this.#wanted)) {
      void this.#send(this.#wanted);
      if (failed) return;
    }
    this.current = failed ? null : { query, ...result };
    this.area.ariaBusy = String(this.#flight !== null);
    this.area.classList.remove("slow");
    this.show(failed ? result : undefined);
  }
}

/**
 * @param {Settings} a
 * @param {Settings} [b]
 */
function same(a, b) {
  return JSON.stringify(a) === JSON.stringify(b);
}
