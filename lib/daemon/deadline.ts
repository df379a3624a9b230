/** Milliseconds on three clocks, each of which covers another's fault. */
function readClocks(): number[] {
  return [
    // Counts a suspend, but can be set back.
    Date.now(),
    // Cannot be set back, but stands still in a suspend.
    performance.now(),
    // Has neither fault, but only whole seconds.
    Deno.osUptime() * 1000,
  ];
}

/** The third clock is rounded, so it gets a second more and never ends early. */
const SLACK_MS = [0, 0, 1000];

/** Starts a countdown: the function tells the milliseconds that are left. */
export function countDown(seconds: number): () => number {
  const ends = readClocks().map((now, clock) =>
    now + seconds * 1000 + SLACK_MS[clock]!
  );
  return () =>
    Math.min(...readClocks().map((now, clock) => ends[clock]! - now));
}
