// The daemon calls these, so they wait for the disk outside its one thread.

import { type Bytes, type ByteString, toByteString } from "../base/bytes.ts";
import { causeOf, Failure, failureOf } from "../base/failure.ts";
import { type Lock, tryLockFile, waitForLock } from "../base/file_lock.ts";
import { MAX_FILE_BYTES } from "../base/limits.ts";
import { handOver } from "../base/ownership.ts";
import {
  folderOf,
  lstatOrNull,
  nullIfMissing,
  shellWord,
} from "../base/paths.ts";
import { BoundedReader, tooLarge, writeAll } from "../base/streams.ts";

/** A file's bytes, and its state when they were read. */
export interface FileRead {
  bytes: Bytes;
  info: Deno.FileInfo;
}

/** Reads a vault or an import, unless it is a folder or past the limit. */
export async function readFile(path: string): Promise<FileRead> {
  try {
    using file = await Deno.open(path);
    const info = await file.stat();
    if (info.isDirectory) throw new Failure(`${path} is a folder, not a file`);
    if (info.size > MAX_FILE_BYTES) throw tooLarge(path, MAX_FILE_BYTES);
    const bytes = await new BoundedReader(file).rest(path, MAX_FILE_BYTES);
    return { bytes, info };
  } catch (error) {
    throw failureOf(error, `cannot read ${path}`, "unreadable");
  }
}

/** The same for a vault, which is never a pipe: opening one might never end. */
export async function readVaultFile(path: string): Promise<FileRead> {
  const info = await Deno.stat(path).catch(() => undefined);
  if (!info || info.isFile || info.isDirectory) return readFile(path);
  throw new Failure(`${path} is not a file`, { kind: "unreadable" });
}

/** The file's last `count` bytes; nothing if they cannot be read. */
export async function readTail(
  path: string,
  count: number,
): Promise<ByteString> {
  try {
    const { isFile, size } = await Deno.stat(path);
    if (!isFile) return "";
    using file = await Deno.open(path);
    file.seekSync(size - count, Deno.SeekMode.Start);
    // One byte more shows a file that has grown since.
    const bytes = new Uint8Array(count + 1);
    return toByteString(bytes.subarray(0, await file.read(bytes) ?? 0));
  } catch {
    return "";
  }
}

/** Whether the file still has exactly these bytes. */
export async function holdsBytes(path: string, bytes: Bytes): Promise<boolean> {
  return toByteString((await readFile(path)).bytes) === toByteString(bytes);
}

/** What to say if a file is in its place, but its folder could not be synced. */
export type SyncWarning = string | undefined;

/** A file that no other nicator writes until this is disposed of. */
export interface LockedFile extends Lock {
  /** Atomically replaces the file, or another in its folder, with `bytes`. */
  write(bytes: Bytes, options?: {
    to?: string;
    /** Runs once the bytes are on the disk. If it throws, nothing is replaced. */
    beforePublish?(): void | Promise<void>;
  }): Promise<SyncWarning>;
}

/** Takes the write lock on the file that `link` leads to. */
export async function lockFile(
  link: string,
  { evenIfReadOnly, givesUp }: {
    evenIfReadOnly?: boolean;
    givesUp?(): boolean;
  } = {},
): Promise<LockedFile> {
  const fail = (error: unknown): never => {
    throw failureOf(error, `cannot write ${link}`);
  };
  const path = await Deno.realPath(link).catch(fail);
  const owner = await Deno.stat(path).catch(fail);
  // Checked by hand, since nothing stops root.
  if ((owner.mode! & 0o200) === 0 && !evenIfReadOnly) {
    throw new Failure(`cannot write ${link}: it is read-only`, {
      cure: `chmod u+w ${shellWord(link)}`,
    });
  }
  const lock = await waitForLock(path, tryLockFile, givesUp).catch(fail);
  // One name, safe under the lock: the next write clears what a crash leaves.
  const temporary = `${path}.nicator-tmp`;
  return {
    write: (bytes, { to = path, beforePublish } = {}) =>
      writeVia(temporary, bytes, {
        owner,
        async publish() {
          await beforePublish?.();
          await Deno.rename(temporary, to);
        },
      }).catch(fail),
    [Symbol.dispose]: () => lock[Symbol.dispose](),
  };
}

/** Refuses a path at which `createFile` would fail, before any work is done for it. */
export function checkCreatable(path: string): void {
  try {
    Deno.statSync(`${folderOf(path)}/.`);
    if (!lstatOrNull(path)) return;
  } catch (error) {
    throw failureOf(error, `cannot create ${path}`);
  }
  throw new Failure(`${path} already exists, and nicator never overwrites it`);
}

/** Makes a file appear whole, with mode 0600, and never in the place of another. */
export async function createFile(
  path: string,
  bytes: Bytes,
): Promise<SyncWarning> {
  const temporary = `${path}.nicator-tmp-${crypto.randomUUID()}`;
  const publish = (): Promise<void> =>
    Deno.link(temporary, path).catch(async (error) => {
      if (await Deno.lstat(path).catch(nullIfMissing)) throw error;
      // The file system has no hard links.
      await Deno.rename(temporary, path);
    });
  try {
    return await writeVia(temporary, bytes, { publish });
  } catch (error) {
    throw failureOf(error, `cannot create ${path}`);
  }
}

/** Write, sync, publish, sync the folder: in this order a crash loses nothing. */
async function writeVia(
  temporary: string,
  bytes: Bytes,
  { owner, publish }: { owner?: Deno.FileInfo; publish(): Promise<void> },
): Promise<SyncWarning> {
  using folder = await Deno.open(folderOf(temporary));
  await Deno.remove(temporary).catch(nullIfMissing);
  const options = { write: true, createNew: true, mode: 0o600 };
  using file = await Deno.open(temporary, options);
  try {
    // Once published, this is the file that other writers lock. Holding it
    // keeps them off the temporary name until this write is quite done.
    await file.lock(true);
    const made = await file.stat();
    if ((made.mode! & 0o777) !== 0o600) await Deno.chmod(temporary, 0o600);
    // Under sudo the vault must stay its user's.
    if (owner && owner.uid !== made.uid) {
      await Deno.chown(temporary, owner.uid, owner.gid);
    } else if (!owner) handOver(temporary);
    await writeAll(file, bytes);
    await file.sync();
    await publish();
  } finally {
    await Deno.remove(temporary).catch(nullIfMissing);
  }
  // The change is made, so nothing may report it as failed.
  return await folder.sync().then(
    () => undefined,
    (error) =>
      `the change is made, but a crash could undo it: cannot sync ${
        folderOf(temporary)
      }: ${causeOf(error)}`,
  );
}
