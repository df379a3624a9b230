import { failureOf } from "../../base/failure.ts";
import { isReadableByOthers, shellWord } from "../../base/paths.ts";
import { variable } from "../../base/runtime.ts";
import { checkHold } from "../../lifecycle/hold.ts";
import { whyKeyFileFails } from "../../unlock/key_file.ts";
import { agentKeysFor } from "../../unlock/ssh_agent.ts";
import { vaultOf } from "../../unlock/vault_paths.ts";
import { findVault, hasSlot } from "../../vault/closed_vault.ts";
import type { Invocation } from "../invocation.ts";
import { keyFilesInUse } from "../keys/key_files.ts";
import type { Diagnosis } from "./diagnosis.ts";

/** Whether each key file that is relied on opens its vault. */
export async function* checkKeyFiles(
  { paths }: Invocation,
): AsyncGenerator<Diagnosis> {
  for (const { path, vault, cure } of await keyFilesInUse(paths)) {
    if (isReadableByOthers(path)) {
      yield {
        level: "note",
        message: `other users can read the key file ${path}`,
        cure: `chmod 600 ${shellWord(path)}`,
      };
    }
    const closed = await findVault(vault).catch(() => undefined);
    const message = closed && await whyKeyFileFails(path, closed);
    if (message) yield { level: "problem", message, cure };
    else if (closed) {
      yield {
        level: "ok",
        message: `the key file ${path} opens the vault, even after a lock`,
      };
    }
  }
}

/** Whether the SSH agent has a key of the vault. It is not asked to sign, which may prompt. */
export async function* checkAgent(
  { paths }: Invocation,
): AsyncGenerator<Diagnosis> {
  const vault = await findVault(vaultOf(paths)).catch(() => undefined);
  if (!vault || !hasSlot(vault, "ssh")) return;
  try {
    await agentKeysFor(vault);
    checkHold(paths.socket);
    yield { level: "ok", message: "the SSH agent has a key of the vault" };
  } catch (error) {
    const { message, cure, kind } = failureOf(error);
    // A login without an agent, and a `lock`, are as the user wants them.
    const isMeant = !variable("SSH_AUTH_SOCK") || kind === "held";
    yield {
      level: isMeant ? "note" : "problem",
      message:
        `git cannot unlock with the vault's SSH key just now: ${message}`,
      cure,
    };
  }
}
