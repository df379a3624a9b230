// Adding and removing keys. Only the passphrase may: otherwise a stolen key
// could enrol another, and outlive its own removal.

import type { ByteString } from "../../base/bytes.ts";
import { causeOf, Failure, failureOf, isFailure } from "../../base/failure.ts";
import { isReadableByOthers, shellWord } from "../../base/paths.ts";
import { runShell } from "../../base/shell.ts";
import { VERSION } from "../../base/version.ts";
import { statusOf } from "../../daemon/client.ts";
import { startDaemon } from "../../daemon/control.ts";
import { printWhole, tell } from "../../terminal/output.ts";
import {
  isUnlocked,
  questionFor,
  type UnlockContext,
  vaultKeyOf,
} from "../../unlock/access.ts";
import { readKeyFile, tryKeyFile } from "../../unlock/key_file.ts";
import {
  vaultOf,
  type VaultPaths,
  withPathFlags,
} from "../../unlock/vault_paths.ts";
import {
  checkRoomFor,
  type EnrolledKey,
  toEnrolledKey,
  withoutKey,
} from "../../vault/enrolled_key.ts";
import { generateKey, looksLikeKey } from "../../vault/generated_key.ts";
import {
  contentsOf,
  findVault,
  resealVault,
} from "../../vault/passphrase_operations.ts";
import {
  newPassphraseKey,
  type PassphraseKey,
  unwrapVaultKey,
  type VaultKey,
} from "../../vault/vault_key.ts";

/** The vault, opened with its passphrase. */
export interface Authority {
  old: VaultKey;
  passphraseKey: PassphraseKey;
  keys: readonly EnrolledKey[];
}

/** Opens the vault with this passphrase. A generated key is refused. */
export async function authorityOf(
  path: string,
  passphrase: ByteString,
): Promise<Authority> {
  let vault = await findVault(path);
  if (!vault.sealed) {
    await vaultKeyOf(vault, passphrase);
    vault = await findVault(path);
  }
  const old = await unwrapVaultKey(vault.sealed!, passphrase, {
    takesKey: false,
  });
  const { keys = [] } = await contentsOf(vault.sealed!, old);
  return { old, keys, passphraseKey: await newPassphraseKey(passphrase) };
}

/** Gets the passphrase from the call, a key file that holds it, or the user. */
export async function askForAuthority(
  { paths, secrets }: UnlockContext,
): Promise<Authority> {
  const vault = await findVault(vaultOf(paths));
  const attempt = (passphrase: ByteString): Promise<Authority> =>
    authorityOf(vault.name, passphrase);
  if (!secrets.areGiven && paths.keyFile) {
    // The variable may name a generated key, or the file that this call will fill.
    const isMeant = paths.flags.keyFile ||
      !await readKeyFile(paths.keyFile).then(looksLikeKey, () => true);
    if (isMeant) return tryKeyFile(paths.keyFile, attempt);
  }
  return secrets.tryPassphrase(questionFor(vault), attempt).catch((error) => {
    if (!isFailure(error, "nobody-to-ask")) throw error;
    throw new Failure(
      `only the passphrase adds or removes keys, and ${causeOf(error)}`,
    );
  });
}

/** Adds a key. The data key stays, so git goes on working. */
export async function enrol(
  paths: VaultPaths,
  authority: Authority,
  key: EnrolledKey,
): Promise<void> {
  const vault = vaultOf(paths);
  await resealVault(vault, {
    ...authority,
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
      vaultKey: authority.old,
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
  authority: Authority,
  name: string,
): Promise<void> {
  const { text, recipient } = await generateKey();
  await enrol(paths, authority, toEnrolledKey(recipient, { name }));
  try {
    printWhole(`${text}\n`);
  } catch (error) {
    const changeKeys = (keys: readonly EnrolledKey[]): EnrolledKey[] =>
      withoutKey(name, keys);
    await resealVault(vaultOf(paths), {
      ...authority,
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
