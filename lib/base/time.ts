/** A day in milliseconds. */
export const DAY_MS = 86_400_000;

/** Resolves after `ms` milliseconds. */
export function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/**
 * Calls back after `ms`, unless it is disposed of first. It does not keep the
 * process alive. Not `setTimeout`, whose first use costs Deno 2.9 half a start-up.
 */
export function startTimer(ms: number, callback: () => void): Disposable {
  const signal = AbortSignal.timeout(Math.max(0, Math.ceil(ms)));
  signal.onabort = callback;
  return { [Symbol.dispose]: () => signal.onabort = null };
}

/** What `work` gives, or undefined if that takes longer than `ms`. */
export async function within<T>(
  ms: number,
  work: Promise<T>,
): Promise<T | undefined> {
  const late = Promise.withResolvers<undefined>();
  using _timer = startTimer(ms, () => late.resolve(undefined));
  return await Promise.race([work, late.promise]);
}

/** Milliseconds since 1970 as their minute: "2031-03-04 12:30 UTC". */
export function showMinute(ms: number): string {
  const time = new Date(Math.max(0, Math.min(ms, Date.UTC(9999, 11, 31))));
  return `${time.toISOString().slice(0, 16).replace("T", " ")} UTC`;
}

/** Seconds since 1970 as their day in UTC. */
export function showDay(seconds: number): string {
  return showMinute(seconds * 1000).slice(0, 10);
}

/** Often enough for a person not to notice the wait. */
const POLL_MS = 200;

/** What `work` gives, or `undefined` once `isWanted` says no. */
export async function whileWanted<T>(
  work: Promise<T>,
  isWanted?: () => Promise<boolean>,
): Promise<T | undefined> {
  if (!isWanted) return await work;
  const boxed = work.then((result) => ({ result }));
  do {
    const done = await within(POLL_MS, boxed);
    if (done) return done.result;
  } while (await isWanted());
}
