// A cure is a list of words until it is printed. Then it gets the call's flags,
// so that it acts on the same vault and socket.

import { formatCure } from "../base/cure.ts";
import { type Cure, Failure, failureOf } from "../base/failure.ts";
import { userPath } from "../base/home.ts";
import { tell } from "../terminal/output.ts";
import { FLAGS, flagWords, type VaultPaths } from "./vault_paths.ts";

/** A cure as the user is to type it. */
export function cureLine({ flags, line }: VaultPaths, cure: Cure): string {
  return formatCure(cure, (words) => {
    if (words[0] === "help") return [];
    const wanted = { ...flags };
    // `setup` takes neither from git's line, and would drop them from it.
    if (words[0] === "setup" && !flags.credentials && !flags.socket) {
      wanted.credentials = line.credentials && userPath(line.credentials);
      wanted.socket = line.socket && userPath(line.socket);
    }
    // Only the passphrase adds or removes a key.
    if (words[0] === "key" && words[1] !== "list") wanted.keyFile = undefined;
    for (const [flag, name] of FLAGS) {
      if (words.includes(flag)) wanted[name] = undefined;
    }
    return flagWords(wanted);
  });
}

/** Tells the user something, and the command to run about it. */
export function advise(paths: VaultPaths, message: string, cure?: Cure): void {
  tell(message, cure && cureLine(paths, cure));
}

/** Any error as a failure whose cure is a finished line. */
export function withCureLine(paths: VaultPaths, error: unknown): Failure {
  const { message, cure, kind } = failureOf(error);
  // A call with a key file is left locked only if that file has failed.
  const flags = { ...paths.flags };
  if (kind === "locked" && cure?.toString() === "unlock") delete flags.keyFile;
  return new Failure(message, {
    cure: cure && cureLine({ ...paths, flags }, cure),
    kind,
  });
}
