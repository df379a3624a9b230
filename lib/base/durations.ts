import { Failure } from "./failure.ts";

const UNIT_SECONDS = { d: 86_400, h: 3600, m: 60, s: 1 };

/** The seconds in `90`, `90s`, `30m`, `2d` or `1h30m`; undefined for all else. */
export function parseDuration(typed: string): number | undefined {
  const text = typed.trim().toLowerCase().replace(/^\d+$/, "$&s");
  if (!/^(\d{1,20}[dhms] ?){1,4}$/.test(text)) return undefined;
  let seconds = 0;
  for (const [, count, unit] of text.matchAll(/(\d+)([dhms])/g)) {
    seconds += Number(count) * UNIT_SECONDS[unit as keyof typeof UNIT_SECONDS];
  }
  return seconds || undefined;
}

/** The seconds of a timeout. `source` says where it was set. */
export function timeoutSeconds(text: string, source = "the timeout"): number {
  const seconds = parseDuration(text);
  if (seconds) return seconds;
  throw new Failure(
    `${source} must be a time above zero, such as 3600, 30m, 8h, 2d or 1h30m`,
    { kind: "usage" },
  );
}

/** A length of time in its largest `units` units, such as "1h 30m". */
export function showDuration(seconds: number, units = 2): string {
  let rest = Math.max(0, Math.floor(seconds));
  const parts: string[] = [];
  for (const [unit, size] of Object.entries(UNIT_SECONDS)) {
    const count = Math.floor(rest / size);
    rest -= count * size;
    if (count > 0 || parts.length > 0) parts.push(`${count}${unit}`);
  }
  const shown = parts.slice(0, units).filter((part) => !part.startsWith("0"));
  return shown.join(" ") || "0s";
}
