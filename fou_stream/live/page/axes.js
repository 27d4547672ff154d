// Ranges, and the ticks of an axis: each a place and its text. Dates are in UTC, as in every sentence.

const [HOUR, DAY, MONTH] = [3600, 86400, 2629800];
const MONDAY = 4 * DAY; // the first after the epoch
const CLOCK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, ...[1, 2, 3, 6, 12, 24, 48, 168, 336].map((n) => n * HOUR)];
const PREFIXES = ["", "k", "M", "G", "T", "P"];

/** The least and the most of these numbers, with some room around them. */
export function extent(numbers, room = 0.06) {
  const finite = numbers.filter(Number.isFinite);
  const [least, most] = finite.length ? [Math.min(...finite), Math.max(...finite)] : [0, 1];
  const margin = most > least ? (most - least) * room : Math.abs(most) * 1e-9 + 0.5;
  return [least - margin, most + margin];
}

/** At most about so many round numbers within a range, counted from `origin`. */
export function roundTicks([least, most], wanted, steps = [], origin = 0) {
  const rough = (most - least) / wanted;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [...steps, ...[1, 2, 5, 10].map((n) => n * power)].find((size) => size >= rough);
  const first = Math.ceil((least - origin) / step);
  const length = Math.min(Math.floor((most - origin) / step) - first + 1, 50);
  return Array.from({ length }, (_, i) => Number((origin + (first + i) * step).toPrecision(14)));
}

export function short(value) {
  const size = Math.abs(value);
  if (size && (size < 1e-3 || size >= 1e18)) return Number(value.toPrecision(6)).toExponential();
  const power = size < 1e4 ? 0 : Math.floor(Math.log10(size) / 3);
  return (value / 1000 ** power).toLocaleString("en", { maximumSignificantDigits: 12 }) + PREFIXES[power];
}

export const numberTicks = (range, wanted) => roundTicks(range, wanted).map((value) => [value, short(value)]);

export const dateText = (seconds, parts) =>
  new Date(1000 * seconds).toLocaleString("en-GB", { timeZone: "UTC", hourCycle: "h23", ...parts });

function monthTicks([least, most], wanted) {
  const months = [least, most].map((end) => new Date(1000 * end)).map((date) => 12 * date.getUTCFullYear() + date.getUTCMonth());
  const firsts = roundTicks([months[0] + 1, months[1]], wanted, [1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 2400, 6000]);
  return firsts.map((month) => new Date(0).setUTCFullYear(0, month, 1) / 1000);
}

/** As precise as it takes to tell them apart. `dateRange` has what they leave out. */
export function dateTicks(range, wanted) {
  const rough = (range[1] - range[0]) / wanted;
  if (rough > 14 * DAY) {
    const parts = rough > 7 * MONTH ? { year: "numeric" } : { month: "short", year: "numeric" };
    return monthTicks(range, wanted).map((at) => [at, dateText(at, parts)]);
  }
  const time = { hour: "2-digit", minute: "2-digit", ...(rough <= 30 && { second: "2-digit" }) };
  const text = (at) => dateText(at, at % DAY ? time : { day: "numeric", month: "short" });
  return roundTicks(range, wanted, CLOCK_STEPS, MONDAY).map((at) => [at, text(at)]);
}

export function dateRange(range) {
  const [first, last] = range.map((end) => dateText(end, { day: "numeric", month: "short", year: "numeric" }));
  return `${first === last ? first : `${first} to ${last}`}, in UTC`;
}

/** For a day or a week that begins on the first Monday. */
export function calendarTicks(calendar, wanted) {
  const [length, parts] = calendar === "day" ? [DAY, { hour: "2-digit", minute: "2-digit" }] : [7 * DAY, { weekday: "short" }];
  const range = [MONDAY, MONDAY + length];
  const steps = calendar === "day" ? CLOCK_STEPS : [DAY, 2 * DAY];
  return [range, roundTicks([range[0], range[1] - 1], wanted, steps, MONDAY).map((at) => [at, dateText(at, parts)])];
}
