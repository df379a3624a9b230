/** What the few callers that care need to tell failures apart. */
export type FailureKind =
  | "usage"
  | "locked"
  | "unnamed"
  | "wrong-key"
  | "key-file"
  | "nobody-to-ask"
  | "cancelled";

/** An expected error. Its message and cure never hold a secret. */
export class Failure extends Error {
  override readonly name = "Failure";
  /** A shell command that puts it right. */
  readonly cure?: string;
  readonly kind?: FailureKind;

  constructor(
    message: string,
    options: { cure?: string; kind?: FailureKind } = {},
  ) {
    super(message);
    this.cure = options.cure;
    this.kind = options.kind;
  }

  /** Compares names, because the launcher's bundles each hold this class. */
  static override [Symbol.hasInstance](value: unknown): value is Failure {
    return value instanceof Error && value.name === "Failure";
  }
}

/** Whether `error` is a failure of this kind. */
export function isFailure(error: unknown, kind: FailureKind): boolean {
  return error instanceof Failure && error.kind === kind;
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
export function failureOf(error: unknown, attempt?: string): Failure {
  if (error instanceof Failure) return error;
  const cause = causeOf(error);
  return new Failure(attempt ? `${attempt}: ${cause}` : cause);
}
