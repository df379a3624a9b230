// `lock` must hold, though the SSH agent could open the vault again at once.
// So it leaves a file beside the socket, which counts until the next boot.

import { Failure, failureOf } from "../base/failure.ts";
import { KEPT_FILE_MODE, lstatOrNull, removeIfThere } from "../base/paths.ts";
import { readProc } from "../base/shell.ts";
import { readText } from "../base/text_file.ts";

function holdFileOf(socket: string): string {
  return `${socket}.nicator-locked`;
}

function bootId(): string {
  return readProc("sys/kernel/random/boot_id");
}

/** Keeps all but `unlock` from using the agent. */
export function setHold(socket: string): void {
  if (isHeld(socket)) return;
  const path = holdFileOf(socket);
  try {
    removeIfThere(path);
    Deno.writeTextFileSync(path, bootId(), { createNew: true, mode: 0o600 });
    Deno.chmodSync(path, KEPT_FILE_MODE);
  } catch (error) {
    if (isHeld(socket)) return;
    throw failureOf(
      error,
      `cannot write ${path}`,
    );
  }
}

/** Whether `lock` ran since the last unlock and the last boot. */
export function isHeld(socket: string): boolean {
  try {
    // An empty file is one that a full disk cut short.
    const id = readText(holdFileOf(socket));
    return id === ""
      ? lstatOrNull(holdFileOf(socket)) !== null
      : id === bootId();
  } catch {
    return true;
  }
}

/** Refuses the agent its turn if `lock` holds. */
export function checkHold(socket: string): void {
  if (!isHeld(socket)) return;
  throw new Failure(
    "your SSH agent was not asked, because you ran nicator lock",
    {
      cure: ["unlock"],
      kind: "held",
    },
  );
}

/** Lets the agent be used again. */
export function liftHold(socket: string): void {
  // In a shared folder the file may be another user's, and then stays.
  if (lstatOrNull(holdFileOf(socket))?.uid === Deno.uid()) {
    removeIfThere(holdFileOf(socket));
  }
}
