import type { Bytes, ByteString } from "../base/bytes.ts";
import { causeOf, Failure, failureOf, isFailure } from "../base/failure.ts";
import { LOCK_PATIENCE_MS } from "../base/file_lock.ts";
import { within } from "../base/time.ts";
import { importKey, unseal } from "../keys/cipher.ts";
import type { VaultKey } from "../keys/key.ts";
import { readStamp, stampOf } from "./closed_vault.ts";
import { type Contents, EMPTY, type Outcome } from "./contents.ts";
import { OUTDATED } from "./copies.ts";
import { lockFile, readVaultFile, type SyncWarning } from "./file.ts";
import {
  formatVault,
  openIfSameKey,
  parseVault,
  replacedVault,
  type SealedVault,
} from "./format.ts";
import { losesToken, undoesPurge } from "./merge.ts";
import {
  type InputOf,
  type OpenVault,
  type OperationName,
  type ResultOf,
  runOperation,
} from "./operations.ts";

/** The operations that change nothing, and may answer from memory. */
const READS: OperationName[] = [
  "get",
  "list",
  "listKeys",
  "listWithPaths",
  "expiring",
  "lend",
];

/** A file that takes longer to show its stamp is on a mount that hangs. */
export const FILE_PATIENCE_MS = 1500;

/** How long a write may still wait once the vault closes, and an optional one at all. */
const SHORT_WAIT_MS = 3000;

/** A write that has stopped waiting may take this long. Then its caller may have gone. */
const PUBLISH_MS = { open: 20_000, closing: 1000 };

/** By then every write is on the disk, or will never be. */
export const CLOSING_MS = SHORT_WAIT_MS + PUBLISH_MS.closing;

/** An unlocked vault: its entries in memory, kept in step with its file. */
export class Vault implements OpenVault {
  readonly path: string;
  /** The data key, and after it those that `key add` has announced. */
  #keys: CryptoKey[];
  #header: Bytes;
  #contents = EMPTY;
  #stamp = "";
  /** The file was last seen as this process wrote it, so no other may have that state. */
  #isOwnWrite = false;
  #queue: Promise<unknown> = Promise.resolve();
  #writes = 0;
  #closedAt = Infinity;
  /** The look at the file that is under way. One that hangs keeps its thread, so there is only one. */
  #looking?: Promise<ByteString>;
  #copy?: { of: Contents; bytes: Promise<Bytes> };

  /** Why the file can no longer be read, while memory still answers `get`. */
  fileError?: Failure;

  /** When the file was last seen to hold what memory holds; `OUTDATED` once it has another data key. */
  seenAt = 0;

  /** Of the last write, until someone who can tell the user takes it. */
  warning: SyncWarning;

  /** Gets memory's state before a file that may lack one of its tokens takes its place. */
  rescue?: (bytes: Bytes, seenAt: number) => Promise<unknown>;

  private constructor(path: string, header: Bytes, key: CryptoKey) {
    this.path = path;
    this.#header = header;
    this.#keys = [key];
  }

  /** Reads the vault at `path`. */
  static async open(path: string, vaultKey: VaultKey): Promise<Vault> {
    const vault = new Vault(
      path,
      vaultKey.header,
      await importKey(vaultKey.dataKey),
    );
    const since = performance.now();
    await vault.#reread(() => vault.#hasWaited(since));
    return vault;
  }

  /** Performs an operation. A change is on disk before this resolves. */
  async perform<Name extends OperationName>(
    name: Name,
    input: InputOf<Name>,
  ): Promise<ResultOf<Name>> {
    const run = (): Outcome<ResultOf<Name>> =>
      runOperation(this.#contents, { name, input });
    // Reads do not queue behind writes. If the file is gone or damaged they
    // answer from memory, which may then hold the only copy of a token.
    if (READS.includes(name)) {
      await this.refresh();
      return run().result;
    }
    this.#writes++;
    // From now, so that each write in a queue does not get the whole wait anew.
    const since = performance.now();
    return await this.#enqueue(() => this.#write(run, since))
      .finally(() => this.#writes--);
  }

  /** Takes in what other processes wrote, unless a write is about to do so. */
  async refresh(): Promise<void> {
    if (this.#writes > 0) return;
    await this.#enqueue(() => this.#reread()).catch(() => {});
  }

  /** The vault's file, made from memory. One state gives one copy, however often. */
  copy(): Promise<Bytes> {
    if (this.#copy?.of !== this.#contents) {
      this.#copy = { of: this.#contents, bytes: this.#format(this.#contents) };
    }
    return this.#copy.bytes;
  }

  /** What someone who has the data key sealed under it; null if it is not that. */
  async unseal(sealed: Bytes, context: Bytes): Promise<Bytes | null> {
    for (const key of this.#keys) {
      const plaintext = await unseal(key, sealed, { context });
      if (plaintext) return plaintext;
    }
    return null;
  }

  /** The contents of another file that has this vault's data key; undefined if it has another. */
  openCopy(copy: SealedVault): Promise<Contents | undefined> {
    return openIfSameKey(copy, this.#keys[0]!, this.#header);
  }

  /** Has the vault follow its file to a data key that it is about to get. */
  async expectKey(dataKey: Bytes): Promise<void> {
    const key = await importKey(dataKey);
    this.#keys.push(key);
  }

  /** Has the writes in hand end soon, and resolves once they have. */
  async close(): Promise<void> {
    this.#closedAt = performance.now();
    await this.#queue;
  }

  /** Whether a write that came at `since` must stop waiting. */
  #hasWaited(since: number, patience = LOCK_PATIENCE_MS): boolean {
    return performance.now() >
      Math.min(since + patience, this.#closedAt + SHORT_WAIT_MS);
  }

  async #write<Result>(
    run: () => Outcome<Result>,
    since: number,
  ): Promise<Result> {
    let outcome: Outcome<Result> | undefined;
    const givesUp = (): boolean =>
      this.#hasWaited(since, outcome?.isOptional ? SHORT_WAIT_MS : undefined);
    const checkInTime = (): void => {
      const latest = Math.min(
        since + LOCK_PATIENCE_MS + PUBLISH_MS.open,
        this.#closedAt + CLOSING_MS,
      );
      if (performance.now() < latest) return;
      throw new Failure(`writing ${this.path} takes too long`, {
        kind: "blocked",
      });
    };
    try {
      await this.#reread(givesUp);
      // Tried before locking, so that what changes nothing needs no write access.
      outcome = run();
      if (!outcome.changed) return outcome.result;
      using file = await lockFile(this.path, { givesUp });
      if (await this.#reread(givesUp)) outcome = run();
      if (!outcome.changed) return outcome.result;
      checkInTime();
      const bytes = await this.#format(outcome.changed);
      this.warning = await file.write(bytes, { beforePublish: checkInTime });
      this.#contents = outcome.changed;
      this.#stamp = stampOf(bytes);
      this.#isOwnWrite ||= !outcome.isOptional;
      this.seenAt = Date.now();
      return outcome.result;
    } catch (error) {
      if (outcome?.isOptional) return outcome.result;
      const wasWaiting = isFailure(error, "busy") ||
        isFailure(error, "blocked");
      if (!wasWaiting || this.#closedAt === Infinity) throw error;
      throw new Failure(`${causeOf(error)}, and the vault is locked by now`, {
        kind: "given-up",
      });
    }
  }

  #format(contents: Contents): Promise<Bytes> {
    return formatVault(contents, { header: this.#header, key: this.#keys[0]! });
  }

  #enqueue<T>(task: () => Promise<T>): Promise<T> {
    const done = this.#queue.then(task);
    this.#queue = done.catch(() => {});
    return done;
  }

  /** The file's stamp. Waits for a file that hangs until it `givesUp`. */
  async #readStamp(givesUp: () => boolean): Promise<ByteString> {
    let isHanging = !!this.#looking;
    const look = this.#looking ??= readStamp(this.path)
      .finally(() => this.#looking = undefined);
    while (!isHanging || !givesUp()) {
      const stamp = await within(FILE_PATIENCE_MS, look);
      if (stamp !== undefined) return stamp;
      isHanging = true;
      this.fileError = new Failure(`${this.path} does not answer`, {
        kind: "blocked",
      });
    }
    throw this.fileError;
  }

  /** Reads the file if it has changed, and tells whether it had. */
  async #reread(givesUp = () => true): Promise<boolean> {
    const now = Date.now();
    const stamp = await this.#readStamp(givesUp);
    this.fileError = undefined;
    if (stamp && stamp === this.#stamp) {
      this.seenAt = now;
      return false;
    }
    try {
      const { bytes } = await readVaultFile(this.path);
      const sealed = await parseVault(bytes, this.path);
      const { contents, key } = await this.#decrypt(sealed);
      const { header } = sealed;
      const last = this.#contents;
      if (
        this.rescue &&
        (losesToken(last, contents) || undoesPurge(last, contents))
      ) {
        await this.#saveState({ header, key }, this.seenAt);
      }
      this.#keys = this.#keys.slice(this.#keys.indexOf(key));
      this.#contents = contents;
      this.#header = header;
      this.#stamp = stampOf(bytes);
      this.#isOwnWrite = false;
      this.seenAt = now;
      return true;
    } catch (error) {
      this.fileError = failureOf(error);
      if (this.fileError.kind === "replaced") this.seenAt = OUTDATED;
      throw this.fileError;
    }
  }

  /** Release 1.1.0 changed the header and kept the data key, so all keys are tried. */
  async #decrypt(
    sealed: SealedVault,
  ): Promise<{ contents: Contents; key: CryptoKey }> {
    for (const key of this.#keys.toReversed()) {
      const contents = await openIfSameKey(sealed, key, this.#header);
      if (contents) return { contents, key };
    }
    // What it lacks cannot be seen. Only a token of our own is worth a copy that the old passphrase opens.
    if (this.#isOwnWrite) {
      await this.#saveState(
        { header: this.#header, key: this.#keys[0]! },
        OUTDATED,
      );
      this.#isOwnWrite = false;
    }
    throw replacedVault(sealed.name);
  }

  async #saveState(
    sealing: { header: Bytes; key: CryptoKey },
    seenAt: number,
  ): Promise<void> {
    await this.rescue?.(await formatVault(this.#contents, sealing), seenAt)
      .catch((error) => {
        // As for a damaged file, memory goes on answering, and `lock` tries again.
        throw new Failure(
          `${this.path} was replaced by a file that lacks a token; ${
            causeOf(error)
          }`,
          { kind: "damaged" },
        );
      });
  }
}
