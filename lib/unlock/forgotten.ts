// What is left to someone whose last passphrase was wrong.

import { type Cure, Failure } from "../base/failure.ts";
import { manualPage } from "../base/program_path.ts";
import { KEY_KINDS } from "../keys/slot.ts";
import { isUnlocked } from "../lifecycle/daemon.ts";
import type { ClosedVault } from "../vault/closed_vault.ts";
import type { VaultPaths } from "./vault_paths.ts";

function counted(count: number, noun: string): string[] {
  return count === 0 ? [] : [`${count} ${noun}${count > 1 ? "s" : ""}`];
}

/** The refusal, with the ways on. None of them moves or deletes the vault. */
export async function withWaysLeft(
  { message, kind }: Failure,
  { vault, paths }: { vault: ClosedVault; paths: VaultPaths },
): Promise<Failure> {
  const [generated = 0, ssh = 0] = KEY_KINDS.map((keyKind) =>
    vault.sealed?.slots.filter((slot) => slot.kind === keyKind).length
  );
  const keys = [
    ...counted(generated, "generated key"),
    ...counted(ssh, "SSH key"),
  ];
  const isOpen = await isUnlocked(paths.socket, vault.name).catch(() => false);

  const reading =
    "nicator list shows the entries and nicator token URL gives each token";
  const [way, cure]: [string, Cure?] = generated > 0
    ? [
      "passwd takes a generated key, such as the recovery key, and sets a new passphrase",
      ["passwd"],
    ]
    : isOpen
    ? [`do not lock: while it is unlocked, ${reading}`, ["list"]]
    : ssh > 0
    ? [`unlock through the SSH agent; then ${reading}`, ["unlock"]]
    : ["nothing else opens it"];
  return new Failure(
    `${message}; it has ${
      keys.join(" and ") || "no keys"
    }, so if the passphrase is forgotten, ${way}; see "A forgotten passphrase" in ${
      manualPage("recovery.md")
    }`,
    { cure, kind },
  );
}
