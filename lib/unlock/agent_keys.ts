// Opening the vault through the SSH agent, and enrolling one of its keys.

import { Failure } from "../base/failure.ts";
import { variable } from "../base/runtime.ts";
import { randomBytes } from "../vault/cipher.ts";
import { type ClosedVault, hasSlot } from "../vault/passphrase_operations.ts";
import {
  openSlot,
  type Recipient,
  recipientOf,
  SLOT_SALT_BYTES,
} from "../vault/slot.ts";
import {
  challengeOf,
  fitsSlot,
  isSignatureOf,
  type SshKey,
  tagOf,
} from "../vault/ssh_key.ts";
import type { VaultKey } from "../vault/vault_key.ts";
import { listAgentKeys, signWithAgent } from "./ssh_agent.ts";

/** Whether there is an agent, and a key of the vault's that it might hold. */
export function mayOpenWithAgent(vault: ClosedVault): boolean {
  return !!variable("SSH_AUTH_SOCK") && hasSlot(vault, "ssh");
}

/** The data key, if the agent gives it. An agent that does not is no error. */
export async function openWithAgent(
  vault: ClosedVault,
): Promise<VaultKey | undefined> {
  if (!mayOpenWithAgent(vault)) return undefined;
  const { header, slots } = vault.sealed!;
  const keys = await listAgentKeys().catch(() => []);
  for (const slot of slots) {
    for (const key of keys) {
      if (!await fitsSlot(key, slot)) continue;
      const signature = await signWithAgent(key, await challengeOf(slot.salt))
        .catch(() => undefined);
      const dataKey = signature?.length && await openSlot(slot, signature);
      if (dataKey) return { header, dataKey };
      break;
    }
  }
}

/** Whether the key is one of the vault's already. */
export async function isEnrolled(
  key: SshKey,
  { sealed }: ClosedVault,
): Promise<boolean> {
  return (await Promise.all(
    (sealed?.slots ?? []).map((slot) => fitsSlot(key, slot)),
  )).includes(true);
}

/** Has the agent sign a new salt, and makes sure that it will do so again. */
export async function recipientFromAgent(key: SshKey): Promise<Recipient> {
  const salt = randomBytes(SLOT_SALT_BYTES);
  const challenge = await challengeOf(salt);
  const signature = await signWithAgent(key, challenge);
  if (signature.toHex() !== (await signWithAgent(key, challenge)).toHex()) {
    throw new Failure(
      "the SSH agent signs differently each time, so it could never open the vault",
    );
  }
  if (!await isSignatureOf(key, { signature, challenge })) {
    throw new Failure(
      "the SSH agent's answer is not the signature that was asked for",
    );
  }
  return recipientOf(
    { kind: "ssh", salt, tag: await tagOf(key, salt) },
    signature,
  );
}
