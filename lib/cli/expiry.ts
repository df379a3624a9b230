import { parseDuration } from "../base/durations.ts";
import { Failure } from "../base/failure.ts";

const MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split(" ");

function refuse(reason: string): never {
  throw new Failure(
    `the expiry ${reason}; write it like 2031-03-04, or like 90d`,
    { kind: "usage" },
  );
}

/** Year, month and day, from the spellings that have only one reading. */
function dayOf(text: string): number[] {
  const yearFirst = /^(\d{4})[-/.](\d\d?)[-/.](\d\d?)$/.exec(text);
  if (yearFirst) return yearFirst.slice(1).map(Number);

  const numbers = /^(\d\d?)[-/.](\d\d?)[-/.](\d\d|\d{4})$/.exec(text);
  if (numbers) {
    const [first = 0, second = 0, year = 0] = numbers.slice(1).map(Number);
    if (year < 100) refuse("is ambiguous: which number is the year?");
    if (first > 12 || first === second) return [year, second, first];
    if (second > 12) return [year, first, second];
    refuse("is ambiguous: the day or the month could come first");
  }
  // As a host's token page shows it: "Tue, Mar 4 2031" or "4 March 2031".
  const words = text.toLowerCase().split(/[ ,]+/)
    .filter((word) => !/^(mon|tue|wed|thu|fri|sat|sun)/.test(word));
  const month = MONTHS.findIndex((name) =>
    words.some((word) => word.startsWith(name))
  );
  const day = words.find((word) => /^\d\d?$/.test(word));
  const year = words.find((word) => /^\d{4}$/.test(word));
  if (words.length !== 3 || month < 0 || !day || !year) refuse("is no date");
  return [Number(year), month + 1, Number(day)];
}

function endOfDay(text: string): number {
  const [year = 0, month = 0, day = 0] = dayOf(text);
  const end = new Date(Date.UTC(year, month - 1, day, 23, 59, 59));
  const exists = end.getUTCMonth() === month - 1 && end.getUTCDate() === day;
  return exists ? end.getTime() : refuse("is no day of the calendar");
}

/** `--expires` in seconds since 1970. A day lasts to its end in UTC. */
export function parseExpiry(typed: string, now: number): number {
  const text = typed.trim();
  if (/^\d+$/.test(text)) refuse("is ambiguous: a number needs a unit");
  const seconds = parseDuration(text);
  const [, day, zone] =
    /^(\d{4}-\d\d-\d\d)[T ]\d\d:\d\d(?::\d\d)?(Z|[+-]\d\d:\d\d)?$/.exec(text) ??
      [];
  if (day && !zone) refuse("is ambiguous: a time needs a zone, such as Z");
  const end = seconds ? now + seconds * 1000 : endOfDay(day ?? text);
  const time = day ? Date.parse(text) : end;
  if (!(time < Date.UTC(10_000, 0))) refuse("is no date");
  return time > now ? Math.floor(time / 1000) : refuse("is in the past");
}
