import {
  type Credential,
  type Entry,
  whyUnstorable,
} from "../credential/entry.ts";

/** A credential in a file, with what the vault keeps beside git's fields. */
export interface Found {
  line: number;
  credential: Credential;
  stored?: number;
  marks?: Pick<
    Entry,
    "wildcard" | "any_port" | "added" | "used" | "typed_username"
  >;
}

/** Something to tell about a line. It never quotes the line. */
export interface Remark {
  line: number;
  /**
   * An unreadable line fails the import. A skipped one is left out on purpose,
   * and a doubtful one may not be taken as its writer meant. Each of them
   * keeps the file from being deleted.
   */
  kind: "unreadable" | "skipped" | "doubtful";
  cause: string;
}

/** What a format's reader reports. */
export type Finding = Found | Remark;

/** A line that cannot be read. */
export function unreadable(line: number, cause: string): Remark {
  return { line, kind: "unreadable", cause };
}

/** A line that may hold a secret which is not imported, or not as meant. */
export function doubtful(line: number, cause: string): Remark {
  return { line, kind: "doubtful", cause };
}

/** The credential, unless the vault could not keep it. */
export function checked(found: Found): Finding {
  const flaw = whyUnstorable(found.credential);
  return flaw ? unreadable(found.line, flaw) : found;
}
