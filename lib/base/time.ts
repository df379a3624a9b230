/** A day in milliseconds. */
export const DAY_MS = 86_400_000;

/** Resolves after `ms` milliseconds. */
export function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/** What `work` gives, or undefined if that takes longer than `ms`. */
export async function within<T>(
  ms: number,
  work: Promise<T>,
): Promise<T | undefined> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const late = new Promise<undefined>((resolve) => {
    timer = setTimeout(() => resolve(undefined), ms);
  });
  try {
    return await Promise.race([work, late]);
  } finally {
    clearTimeout(timer);
  }
}

/** Seconds since 1970 as their day in UTC. */
export function showDay(seconds: number): string {
  const ms = Math.max(0, Math.min(seconds * 1000, Date.UTC(9999, 11, 31)));
  return new Date(ms).toISOString().slice(0, 10);
}
