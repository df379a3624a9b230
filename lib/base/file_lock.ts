import { Failure } from "./failure.ts";
import { isSameFile, removeIfThere } from "./paths.ts";
import { sleep } from "./time.ts";

/** No write or start-up takes this long, so the holder must be stuck. */
export const LOCK_PATIENCE_MS = 30_000;
const RETRY_MS = 5;

/** An exclusive `flock`. The kernel drops it when its holder dies. */
export type Lock = Disposable;

/** Locks the existing file at `path`; null while another process has it. */
export async function tryLockFile(path: string): Promise<Lock | null> {
  // NFS grants an exclusive lock only on a file that is open for writing.
  const write = ((await Deno.stat(path)).mode! & 0o200) !== 0;
  const file = await Deno.open(path, { read: true, write });
  // The last holder may have replaced or removed the file that was opened.
  if (
    await file.tryLock(true) &&
    isSameFile(await file.stat(), await Deno.lstat(path).catch(() => null))
  ) return file;
  file.close();
  return null;
}

/** A lock file holds nothing, or its holder's process id. */
const MAX_LOCK_FILE_BYTES = 10;

/** Like `tryLockFile`, on a file that exists only while it is locked. */
export async function tryLockName(path: string): Promise<Lock | null> {
  try {
    Deno.openSync(path, { write: true, createNew: true, mode: 0o600 }).close();
  } catch (error) {
    if (!(error instanceof Deno.errors.AlreadyExists)) throw error;
  }
  try {
    const info = Deno.lstatSync(path);
    if (
      !info.isFile || info.size > MAX_LOCK_FILE_BYTES || info.uid !== Deno.uid()
    ) {
      throw new Failure(`${path} is in the way of a lock file`);
    }
    Deno.chmodSync(path, 0o600);
    const lock = await tryLockFile(path);
    return lock && {
      [Symbol.dispose]() {
        removeIfThere(path);
        lock[Symbol.dispose]();
      },
    };
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return null;
    throw error;
  }
}

/** Tries until it has the lock on `path`, or until it `givesUp`. */
export async function waitForLock(
  path: string,
  attempt: (path: string) => Promise<Lock | null>,
  givesUp?: () => boolean,
): Promise<Lock> {
  for (const start = performance.now();; await sleep(RETRY_MS)) {
    const lock = await attempt(path);
    if (lock) return lock;
    if (givesUp?.() || performance.now() - start > LOCK_PATIENCE_MS) {
      throw new Failure(`another process keeps ${path} locked`, {
        kind: "busy",
      });
    }
  }
}
