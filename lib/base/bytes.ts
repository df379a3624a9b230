/**
 * Bytes held one to a character. git's values need not be UTF-8, and in this
 * form they can still be compared, matched and put into JSON.
 */
export type ByteString = string;

/** Bytes that WebCrypto accepts. */
export type Bytes = Uint8Array<ArrayBuffer>;

/** How many arguments one call can safely take. */
const CHUNK = 8192;

/** One character for each byte. (TextDecoder's "latin1" is Windows-1252.) */
export function toByteString(bytes: Uint8Array): ByteString {
  let text = "";
  for (let at = 0; at < bytes.length; at += CHUNK) {
    const chunk = bytes.subarray(at, at + CHUNK);
    text += Reflect.apply(String.fromCharCode, null, chunk);
  }
  return text;
}

/** The inverse of `toByteString`. */
export function toBytes(text: ByteString): Bytes {
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}

const NOT_ASCII = /[^\0-\x7f]/;

/** Text as its UTF-8 bytes. */
export function fromText(text: string): ByteString {
  if (!NOT_ASCII.test(text)) return text;
  return toByteString(new TextEncoder().encode(text));
}

/** Bytes as text, with U+FFFD for what is not UTF-8. */
export function toText(bytes: ByteString): string {
  if (!NOT_ASCII.test(bytes)) return bytes;
  return new TextDecoder("utf-8", { ignoreBOM: true }).decode(toBytes(bytes));
}

/** Whether the bytes are UTF-8. */
export function isUtf8(bytes: ByteString): boolean {
  return fromText(toText(bytes)) === bytes;
}

/** Lower-cases A to Z only: `toLowerCase` would corrupt UTF-8 bytes. */
export function lowerAscii(text: ByteString): ByteString {
  return text.replace(/[A-Z]+/g, (capitals) => capitals.toLowerCase());
}

/** Drops the given characters from both ends, in linear time. */
export function trim(text: ByteString, characters: string): ByteString {
  let start = 0;
  let end = text.length;
  while (start < end && characters.includes(text[start]!)) start++;
  while (end > start && characters.includes(text[end - 1]!)) end--;
  return text.slice(start, end);
}

/** The parts, one after another. */
export function concat(parts: Uint8Array[]): Bytes {
  const all = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  for (const part of parts) {
    all.set(part, at);
    at += part.length;
  }
  return all;
}

/** A number as four bytes, big-endian. */
export function uint32(value: number): Bytes {
  return Uint8Array.of(value >>> 24, value >>> 16, value >>> 8, value);
}
