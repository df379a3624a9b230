import type { Bytes } from "../base/bytes.ts";
import { Failure, failureOf } from "../base/failure.ts";
import { importKey, unseal } from "../keys/cipher.ts";
import type { VaultKey } from "../keys/key.ts";
import { hasStamp, stampOf } from "./closed_vault.ts";
import { type Contents, EMPTY, type Outcome } from "./contents.ts";
import { OUTDATED, putBackCure } from "./copies.ts";
import { lockFile, readFile, type SyncWarning } from "./file.ts";
import { formatVault, openContents, parseVault } from "./format.ts";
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

/** An unlocked vault: its entries in memory, kept in step with its file. */
export class Vault implements OpenVault {
  readonly path: string;
  /** The data key, and after it those that `key add` has announced. */
  #keys: CryptoKey[];
  #header: Bytes;
  #contents = EMPTY;
  #stamp = "";
  #queue: Promise<unknown> = Promise.resolve();
  #writes = 0;
  #copy?: { of: Contents; bytes: Promise<Bytes> };

  /** Why the file can no longer be read, while memory still answers `get`. */
  fileError?: Failure;

  /** Set by a daemon that holds it, which can then put a lost file back. */
  socket?: string;

  /** When the file was last seen to hold what memory holds; `OUTDATED` once it has another data key. */
  seenAt = 0;

  /** Of the last write, until someone who can tell the user takes it. */
  warning: SyncWarning;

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
    await vault.#reread();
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
    return await this.#enqueue(async () => {
      await this.#reread();
      // Tried before locking, so that what changes nothing needs no write access.
      let outcome = run();
      if (!outcome.changed) return outcome.result;
      try {
        using file = await lockFile(this.path);
        if (await this.#reread()) outcome = run();
        if (outcome.changed) {
          const bytes = await this.#format(outcome.changed);
          this.warning = await file.write(bytes);
          this.#contents = outcome.changed;
          this.#stamp = stampOf(bytes);
          this.seenAt = Date.now();
        }
      } catch (error) {
        if (!outcome.isOptional) throw error;
      }
      return outcome.result;
    }).finally(() => this.#writes--);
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

  /** Has the vault follow its file to a data key that it is about to get. */
  async expectKey(dataKey: Bytes): Promise<void> {
    const key = await importKey(dataKey);
    this.#keys.push(key);
  }

  /** Resolves once the writes in hand are done. */
  async settled(): Promise<void> {
    await this.#queue;
  }

  #format(contents: Contents): Promise<Bytes> {
    return formatVault(contents, { header: this.#header, key: this.#keys[0]! });
  }

  #enqueue<T>(task: () => Promise<T>): Promise<T> {
    const done = this.#queue.then(task);
    this.#queue = done.catch(() => {});
    return done;
  }

  /** Reads the file if it has changed, and tells whether it had. */
  async #reread(): Promise<boolean> {
    this.fileError = undefined;
    const now = Date.now();
    if (hasStamp(this.path, this.#stamp)) {
      this.seenAt = now;
      return false;
    }
    try {
      const { bytes } = await readFile(this.path);
      const sealed = await parseVault(bytes, this.path);
      // Release 1.1.0 changed the header and kept the data key, so all are tried.
      for (const key of this.#keys.toReversed()) {
        try {
          this.#contents = await openContents(sealed, key, this.#header);
        } catch (error) {
          if (key === this.#keys[0]) throw error;
          continue;
        }
        this.#keys = this.#keys.slice(this.#keys.indexOf(key));
        break;
      }
      this.#header = sealed.header;
      this.#stamp = stampOf(bytes);
      this.seenAt = now;
      return true;
    } catch (error) {
      this.fileError = failureOf(error);
      if (this.fileError.kind === "replaced") this.seenAt = OUTDATED;
      const { message, cure, kind } = this.fileError;
      const mayPutBack = kind !== "newer-format" && this.seenAt !== OUTDATED;
      if (cure || !mayPutBack || !this.socket) throw this.fileError;
      throw this.fileError = new Failure(message, {
        cure: putBackCure(this.path, { socket: this.socket }),
        kind,
      });
    }
  }
}
