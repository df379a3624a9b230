// Adding a key.

import { toBytes } from "../../base/bytes.ts";
import { causeOf, Failure, isFailure } from "../../base/failure.ts";
import { isSamePath, removeIfThere } from "../../base/paths.ts";
import { statusOf } from "../../daemon/client.ts";
import { askSealed, startDaemon, stopDaemon } from "../../daemon/control.ts";
import {
  checkRoomFor,
  type EnrolledKey,
  toEnrolledKey,
} from "../../keys/enrolled_key.ts";
import { generateKey } from "../../keys/generated_key.ts";
import type { VaultKey } from "../../keys/key.ts";
import type { Secret } from "../../keys/secret.ts";
import { printWhole, tell } from "../../terminal/output.ts";
import { findVaultKey, isUnlocked } from "../../unlock/access.ts";
import { findOwnVault } from "../../unlock/rescue.ts";
import type { UnlockContext } from "../../unlock/sources.ts";
import { vaultOf, type VaultPaths } from "../../unlock/vault_paths.ts";
import { readContents } from "../../vault/closed_vault.ts";
import { createFile } from "../../vault/file.ts";
import { resealVault } from "../../vault/sealing.ts";
import { outputFile, tellIfReadable } from "../secret_output.ts";

/** The vault's passphrase, which alone adds and removes keys, and the keys so far. */
export async function askForAuthority(
  context: UnlockContext,
): Promise<{ secret: Secret; keys: readonly EnrolledKey[] }> {
  const { secret } = await findVaultKey(context, "keys").catch((error) => {
    if (!isFailure(error, "nobody-to-ask")) throw error;
    throw new Failure(
      `only the passphrase adds or removes keys, and ${causeOf(error)}`,
    );
  });
  const vault = await findOwnVault(context.paths);
  return { secret, keys: (await readContents(vault, secret)).keys ?? [] };
}

/** Starts a daemon that could not follow anew, for the time that it had left. */
async function keepUnlocked(
  { socket }: VaultPaths,
  { vault, vaultKey, wasTold }: {
    vault: string;
    vaultKey: VaultKey;
    wasTold: boolean;
  },
): Promise<void> {
  const status = await statusOf(socket);
  if (!status || !isSamePath(status.vault, vault)) return;
  if (wasTold && !status.fileError) return;
  const { secondsLeft: seconds, isNamedOnly } = status;
  await stopDaemon(socket);
  await startDaemon(socket, { vault, vaultKey, seconds, isNamedOnly });
}

/**
 * Adds a key, under a new data key. `deliver` runs just before the write, so
 * that no crash leaves a key in the vault that nobody has.
 */
export async function enrol(
  paths: VaultPaths,
  { secret, key, deliver }: {
    secret: Secret;
    key: EnrolledKey;
    deliver?(): Promise<void>;
  },
): Promise<void> {
  const vault = vaultOf(paths);
  let wasTold = false;
  const { vaultKey, warning } = await resealVault(vault, {
    secret,
    changeKeys(keys) {
      checkRoomFor(key.name, keys);
      return [...keys, key];
    },
    async beforeWrite({ old, next }) {
      await deliver?.();
      // Told in advance, the daemon goes on without a gap.
      wasTold = await isUnlocked(paths).catch(() => false) &&
        await askSealed(paths.socket, {
          action: "rekey",
          vault,
          dataKey: old,
          input: next,
        });
    },
  });
  if (warning) tell(warning);
  await keepUnlocked(paths, { vault, vaultKey, wasTold }).catch((error) =>
    tell(causeOf(error), ["unlock"])
  );
}

/** Makes a key and enrols it. It goes into the new file `output`, or is printed. */
export async function addGeneratedKey(
  paths: VaultPaths,
  { secret, name, output }: { secret: Secret; name: string; output?: string },
): Promise<void> {
  const { text, recipient } = await generateKey();
  let isDelivered = false;
  const deliver = async (): Promise<void> => {
    try {
      if (!output) printWhole(`${text}\n`);
      const warning = output && await createFile(output, toBytes(`${text}\n`));
      if (warning) tell(warning);
    } catch (error) {
      const cause = output
        ? causeOf(error)
        : `it cannot be printed: ${causeOf(error)}`;
      throw new Failure(`no key was added: ${cause}`);
    }
    isDelivered = true;
  };
  const key = toEnrolledKey(recipient, { name });
  await enrol(paths, { secret, key, deliver }).catch((error) => {
    if (isDelivered && output) removeIfThere(output);
    else if (isDelivered) {
      tell("the key that was printed is not added, and opens nothing");
    }
    throw error;
  });
  tell(
    `added the key '${name}'; it opens the vault as the passphrase does, and is ${
      output ? `in ${output}` : "not shown again"
    }`,
  );
  const file = output ? undefined : outputFile();
  if (file === "/dev/null") {
    tell(
      "the key went to /dev/null, so nobody has it",
      ["key", "remove", name],
    );
  }
  tellIfReadable(file, "--output makes a private file");
}
