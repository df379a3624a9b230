const MIB = 1024 * 1024;

/** git's own limit for a protocol line, its newline included. */
export const MAX_LINE_BYTES = 65_535;

/** Room for sixteen full lines: far more than git sends. */
export const MAX_REQUEST_BYTES = MIB;

/** Every write seals all entries anew, so their number is bounded. */
export const MAX_ENTRIES = 100_000;

/** Each key is a slot in the header, and a generated key is tried on all. */
export const MAX_KEYS = 16;

/** Vaults and imports are read into memory whole. */
export const MAX_FILE_BYTES = 64 * MIB;

/** A whole vault as one JSON message, where a byte may take six. */
export const MAX_MESSAGE_BYTES = 6 * MAX_FILE_BYTES;

/** The most work that a vault's header may ask for. */
export const MAX_ARGON2 = { memoryKiB: MIB, passes: 32, lanes: 16 };

/** Linux's `sun_path` holds 108 bytes, the last of them a NUL. */
export const MAX_SOCKET_PATH_BYTES = 107;

/** Long enough to notice a mistaken erase after a holiday. */
export const HISTORY_DAYS = 30;

/** Bounds the history of a token that is renewed every hour. */
export const HISTORY_PER_IDENTITY = 5;

/** Outlasts the history by nearly two years, for a machine that is long away. */
export const MARK_DAYS = 730;

/** Enough to carry the removal of every entry of a full vault. */
export const MAX_MARKS = MAX_ENTRIES;

/** A limit in bytes, the way messages name it. */
export function showLimit(bytes: number): string {
  return bytes % MIB === 0 ? `${bytes / MIB} MiB` : `${showCount(bytes)} bytes`;
}

/** 100000 as "100,000". */
export function showCount(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}
