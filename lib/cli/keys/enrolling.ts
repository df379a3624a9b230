// Adding a key.

import { causeOf, Failure, failureOf, isFailure } from "../../base/failure.ts";
import { isReadableByOthers, shellWord } from "../../base/paths.ts";
import { runShell } from "../../base/shell.ts";
import { VERSION } from "../../base/version.ts";
import { statusOf } from "../../daemon/client.ts";
import { startDaemon } from "../../daemon/control.ts";
import {
  checkRoomFor,
  type EnrolledKey,
  toEnrolledKey,
  withoutKey,
} from "../../keys/enrolled_key.ts";
import { generateKey } from "../../keys/generated_key.ts";
import type { Secret } from "../../keys/secret.ts";
import { printWhole, tell } from "../../terminal/output.ts";
import { findVaultKey, isUnlocked } from "../../unlock/access.ts";
import type { UnlockContext } from "../../unlock/sources.ts";
import {
  vaultOf,
  type VaultPaths,
  withPathFlags,
} from "../../unlock/vault_paths.ts";
import { findVault, readContents } from "../../vault/closed_vault.ts";
import { resealVault } from "../../vault/sealing.ts";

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
  const vault = await findVault(vaultOf(context.paths));
  return { secret, keys: (await readContents(vault, secret)).keys ?? [] };
}

/** Adds a key. The data key stays, so git goes on working. */
export async function enrol(
  paths: VaultPaths,
  secret: Secret,
  key: EnrolledKey,
): Promise<void> {
  const vault = vaultOf(paths);
  const vaultKey = await resealVault(vault, {
    secret,
    keepsDataKey: true,
    changeKeys(keys) {
      checkRoomFor(key.name, keys);
      return [...keys, key];
    },
  });
  // A daemon of 1.0.0 cannot read the vault now. If none can be started in its
  // place, the key must still be shown, and git's next request says what is wrong.
  await (async () => {
    const status = await statusOf(paths.socket);
    if (!status || status.version === VERSION || !await isUnlocked(paths)) {
      return;
    }
    await startDaemon(paths.socket, {
      vault,
      vaultKey,
      seconds: status.secondsLeft,
    });
  })().catch(() => {});
}

/** Says so if the key went nowhere, or into a file that others can read. */
function tellOfOutput(paths: VaultPaths, name: string): void {
  const target = runShell('readlink "/proc/$1/fd/1"', String(Deno.pid))?.slice(
    0,
    -1,
  );
  if (target === "/dev/null") {
    tell(
      "the key went to /dev/null, so nobody has it",
      withPathFlags(paths, `nicator key remove ${shellWord(name)}`),
    );
  } else if (target && isReadableByOthers(target)) {
    tell(`other users can read ${target}`, `chmod 600 ${shellWord(target)}`);
  }
}

/** Makes a key, enrols it and prints it. A key that cannot be printed is taken out again. */
export async function addGeneratedKey(
  paths: VaultPaths,
  secret: Secret,
  name: string,
): Promise<void> {
  const { text, recipient } = await generateKey();
  await enrol(paths, secret, toEnrolledKey(recipient, { name }));
  try {
    printWhole(`${text}\n`);
  } catch (error) {
    const changeKeys = (keys: readonly EnrolledKey[]): EnrolledKey[] =>
      withoutKey(name, keys);
    await resealVault(vaultOf(paths), {
      secret,
      keepsDataKey: true,
      changeKeys,
    }).catch(() => {
      throw new Failure(
        `the key '${name}' is in the vault, but cannot be printed: ${
          causeOf(error)
        }`,
        {
          cure: `nicator key remove ${shellWord(name)}`,
        },
      );
    });
    throw failureOf(error, "no key was added, since it cannot be printed");
  }
  tell(
    `added the key '${name}'; it opens the vault as the passphrase does, and is not shown again`,
  );
  tellOfOutput(paths, name);
}
