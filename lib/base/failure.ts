/** What callers tell failures apart by. None reads a message. */
export type FailureKind =
  | "usage"
  | "locked"
  /** The vault was locked while a write still waited. */
  | "given-up"
  /** The daemon wants to be told which vault is meant. */
  | "unnamed"
  | "other-vault"
  /** Another process keeps a lock for too long. */
  | "busy"
  | "wrong-key"
  | "wrong-passphrase"
  | "held"
  | "key-file"
  | "nobody-to-ask"
  | "cancelled"
  /** Docker's clients know the message by its exact words. */
  | "verbatim"
  // Of the vault's file:
  | "unreadable"
  /** It does not answer, as on a mount that hangs. */
  | "blocked"
  | "damaged"
  | "newer-format"
  | "replaced";

/** The kinds that are a case of another. */
const BROADER: Partial<Record<FailureKind, FailureKind>> = {
  "wrong-passphrase": "wrong-key",
  held: "wrong-key",
  "given-up": "locked",
};

/** A command of nicator's: the words after `nicator`, unquoted and without the call's flags. */
export type Words = readonly string[];

/** Another program's shell line, nicator's words, or a line that is joined from both. */
export type Cure = string | Words | { parts: readonly (string | Words)[] };

/** A failure as plain data, which can cross the socket. */
export interface Report {
  message: string;
  /** The command that puts it right. */
  cure?: Cure;
  kind?: FailureKind;
}

/** An expected error. Its message and cure never hold a secret. */
export class Failure extends Error implements Report {
  override readonly name = "Failure";
  readonly cure?: Cure;
  readonly kind?: FailureKind;
  /** The message without its `advice`, for a caller that has a better one. */
  readonly fault: string;

  constructor(
    fault: string,
    { cure, kind, advice }: Omit<Report, "message"> & { advice?: string } = {},
  ) {
    super(advice ? `${fault}; ${advice}` : fault);
    this.fault = fault;
    this.cure = cure;
    this.kind = kind;
  }

  /** Compares names, because the launcher's bundles each hold this class. */
  static override [Symbol.hasInstance](value: unknown): value is Failure {
    return value instanceof Error && value.name === "Failure";
  }
}

/** Whether `error` is a failure of this kind. */
export function isFailure(error: unknown, kind: FailureKind): boolean {
  return error instanceof Failure && !!error.kind &&
    (error.kind === kind || BROADER[error.kind] === kind);
}

/** The cause of any error, in words that are safe to show. */
export function causeOf(error: unknown): string {
  if (error instanceof Failure) return error.message;
  if (!(error instanceof Error)) return "unexpected error";
  if (error.name === "NotCapable") {
    const path = /access to "(.*)",/s.exec(error.message)?.[1] ?? "that path";
    return `Deno opens ${path} only with all permissions, like all of /dev, /proc and /sys, and nicator runs without them; use another folder, such as /run/user/${Deno.uid()}, which is in memory too`;
  }
  const system = /^(.+?) \(os error \d+\)/.exec(error.message);
  // Any other message may quote its input, as JSON.parse does.
  return system?.[1]?.toLowerCase() ?? `unexpected ${error.name}`;
}

/** `error` as a failure; a system error is put after what was attempted. */
export function failureOf(
  error: unknown,
  attempt?: string,
  kind?: FailureKind,
): Failure {
  if (error instanceof Failure) return error;
  const cause = causeOf(error);
  return new Failure(attempt ? `${attempt}: ${cause}` : cause, { kind });
}

/** Any error as plain data. */
export function reportOf(error: unknown): Report {
  const { message, cure, kind } = failureOf(error);
  return { message, cure, kind };
}
