// What the page gets from OpenLayers' bundle and from the API; openapi.json says what the fields mean.

declare const ol: typeof import("ol/dist/ol.js").default;

interface Grid {
  west: number;
  south: number;
  cell: number;
  width?: number;
  columns: number;
  rows: number;
}
type Values = (number | null)[];
interface Prediction extends Grid {
  z: Values;
  change: Values;
  warnings: string[];
}
interface ForecastMap extends Grid {
  temperature?: Values;
  value?: Values;
  spread: Values;
}
interface Estimate {
  hour: number;
  kernel: string;
  temperature?: number | null;
  value?: number | null;
  spread: number | null;
  low?: number | null;
  high?: number | null;
}
interface Place {
  lat: number;
  lon: number;
}
interface Station extends Place {
  station: string;
  name: string;
}
interface WeatherRange {
  min: number;
  typical: number;
  max: number;
}

interface HotspotsInfo {
  grid: Grid;
  hours: number[];
  temp: WeatherRange;
  precip: WeatherRange;
  scores: { part: string; mse: number; baseline_mse: number; shuffled_mse: number } | null;
  verdict: string;
  largest_z: number;
  largest_change: number;
}

interface HistoryInfo {
  target: string;
  lead: string;
  times: string[];
  grid: Grid | null;
  zones: string[];
  least: number;
  largest: number;
  scores: { part: string; rmse: number; baseline_rmse: number; last_rmse: number; coverage: number } | null;
  warnings: string[];
}
interface Course {
  value: Values;
  low: Values;
  high: Values;
  observed: Values;
  z?: Values;
}

interface ForecastInfo {
  grid: Grid;
  mask_km: number;
  stations: number;
  readings: number;
  first_date: string;
  last_date: string;
  kernels: string[];
  widths: Record<string, number>;
  variable: string;
  unit: string;
  timing: "instants" | "daily" | "none";
  level: number;
}

interface Info {
  credit: string;
  tiles: { url: string; credit: string; credit_url?: string } | null;
  hotspots: HotspotsInfo | null;
  history: HistoryInfo | null;
  forecast: ForecastInfo | null;
}

/** Named texts, as in a URL. */
type Settings = Record<string, string>;

/** One of the page's tabs. */
interface View {
  grid: Grid;
  controls: import("./controls.js").Controls;
  /** Whether a second map stands beside the first. */
  paired?: boolean;
  /** Fetches what the view needs before it is first shown. */
  load?(): Promise<void>;
  /** Takes a click on the map, if that is more than the setting `place`. */
  pick?(place: Place): void;
  /** Brings the page up to date with the controls. */
  update(): void;
  /** Drops the answers, and the requests that are on their way. */
  leave(): void;
  /** The lines to show for a place under the pointer. */
  describe(place: Place, station?: Station): string[];
}
