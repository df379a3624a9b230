import { type Bytes, type ByteString, concat, toByteString } from "./bytes.ts";
import { Failure } from "./failure.ts";
import { MAX_LINE_BYTES, MAX_REQUEST_BYTES, showLimit } from "./limits.ts";

interface Source {
  read(buffer: Uint8Array): Promise<number | null>;
}

interface Sink {
  write(bytes: Uint8Array): Promise<number>;
}

const LF = 0x0a;

/** Most requests fit the first read, and bulk input gets larger ones. */
const FIRST_READ_BYTES = 1024;
const LATER_READ_BYTES = 65_536;

/** The refusal of something that is past its limit. */
export function tooLarge(what: string, limit: number): Failure {
  return new Failure(`${what} is larger than the limit of ${showLimit(limit)}`);
}

/** Reads input that may never end, and stops as soon as it passes a limit. */
export class BoundedReader {
  #source: Source;
  #buffer = new Uint8Array(0);
  #unread = this.#buffer;

  constructor(source: Source) {
    this.#source = source;
  }

  /** Reads standard input, blocking: a millisecond faster than Deno's thread pool. */
  static blockingStdin(): BoundedReader {
    return new BoundedReader({
      read: (buffer) => Promise.resolve(Deno.stdin.readSync(buffer)),
    });
  }

  /** Reads bytes that are at hand. */
  static over(bytes: Uint8Array): BoundedReader {
    const reader = new BoundedReader({ read: () => Promise.resolve(null) });
    reader.putBack(bytes);
    return reader;
  }

  /** Reads a child's output. */
  static of(stream: ReadableStream<Uint8Array>): BoundedReader {
    const reader = stream.getReader({ mode: "byob" });
    return new BoundedReader({
      async read(buffer) {
        const { value } = await reader.read(new Uint8Array(buffer.length));
        buffer.set(value ?? []);
        return value?.length ?? null;
      },
    });
  }

  /** One line without its LF, or null at the end. The LF counts to `limit`. */
  async line(what: string, limit: number): Promise<ByteString | null> {
    let line = "";
    while (this.#unread.length > 0 || await this.#fill()) {
      const end = this.#unread.indexOf(LF);
      const part = end < 0 ? this.#unread : this.#unread.subarray(0, end);
      if (line.length + part.length >= limit) throw tooLarge(what, limit);
      line += toByteString(part);
      this.#unread = this.#unread.subarray(part.length + 1);
      if (end >= 0) return line;
    }
    return line === "" ? null : line;
  }

  /** A credential description: the lines up to a blank one, or the end. */
  async description(): Promise<ByteString[]> {
    const lines: ByteString[] = [];
    for (let size = 0;;) {
      const line = await this.line("a protocol line", MAX_LINE_BYTES);
      if (line === null || line === "" || line === "\r") return lines;
      size += line.length + 1;
      if (size > MAX_REQUEST_BYTES) {
        throw tooLarge("the request", MAX_REQUEST_BYTES);
      }
      lines.push(line);
    }
  }

  /** Everything up to the end. */
  async rest(what: string, limit: number): Promise<Bytes> {
    const bytes = await this.upTo(limit + 1);
    if (bytes.length > limit) throw tooLarge(what, limit);
    return bytes;
  }

  /** The next `count` bytes, or fewer at the end. */
  async upTo(count: number): Promise<Bytes> {
    const parts: Uint8Array[] = [];
    for (
      let left = count;
      left > 0 && (this.#unread.length > 0 || await this.#fill());
    ) {
      const part = this.#unread.slice(0, left);
      this.#unread = this.#unread.subarray(part.length);
      parts.push(part);
      left -= part.length;
    }
    return concat(parts);
  }

  /** Drops the rest, or about `count` bytes of it. */
  async skip(count: number): Promise<void> {
    let left = count;
    do left -= this.#unread.length; while (left > 0 && await this.#fill());
  }

  /** Makes `bytes` the next thing that is read. */
  putBack(bytes: Uint8Array): void {
    this.#unread = concat([bytes, this.#unread]);
  }

  async #fill(): Promise<boolean> {
    if (this.#buffer.length === 0) {
      this.#buffer = new Uint8Array(FIRST_READ_BYTES);
    }
    const count = await this.#source.read(this.#buffer) ?? 0;
    this.#unread = this.#buffer.subarray(0, count);
    if (count === FIRST_READ_BYTES) {
      this.#buffer = new Uint8Array(LATER_READ_BYTES);
    }
    return count > 0;
  }
}

/** Writes all of `bytes`, however little one write takes. */
export async function writeAll(sink: Sink, bytes: Uint8Array): Promise<void> {
  for (let at = 0; at < bytes.length;) {
    at += await sink.write(bytes.subarray(at));
  }
}
