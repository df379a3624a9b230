import { Failure } from "../../base/failure.ts";
import { lstatOrNull } from "../../base/paths.ts";
import { looksLikeKey } from "../../keys/generated_key.ts";
import { Passphrase } from "../../keys/passphrase.ts";
import type { Secret } from "../../keys/secret.ts";
import { tell } from "../../terminal/output.ts";
import { hasTerminal, tellOnTerminal } from "../../terminal/tty.ts";
import { advise } from "../../unlock/advice.ts";
import { askNewPassphrase } from "../../unlock/asking.ts";
import { readHelperLine } from "../../unlock/helper_line.ts";
import { readKeyFile } from "../../unlock/key_file.ts";
import { findLastStates, rescue } from "../../unlock/rescue.ts";
import { vaultOf } from "../../unlock/vault_paths.ts";
import { OUTDATED, putBackCure } from "../../vault/copies.ts";
import { createVault } from "../../vault/sealing.ts";
import type { Invocation } from "../invocation.ts";

/** The passphrase for a new vault that a key file holds. */
async function passphraseIn(keyFile: string): Promise<Passphrase> {
  const [text, ...others] = await readKeyFile(keyFile);
  if (looksLikeKey(text)) {
    throw new Failure(
      "there is no vault yet, and the key file holds a key, which cannot make one",
    );
  }
  if (text.startsWith("#") && others.some((other) => !other.startsWith("#"))) {
    throw new Failure(
      "the key file's first line may be the passphrase or a comment; put a space after a comment's #, or keep only the passphrase",
    );
  }
  return new Passphrase(text);
}

/** Asks for a passphrase and makes this call's vault. */
export async function initVault(
  { paths, given }: Invocation,
): Promise<{ secret: Secret }> {
  const path = vaultOf(paths);
  if (lstatOrNull(path)) {
    throw new Failure(`${path} already exists, and init never overwrites`);
  }
  const [rescued] = await findLastStates(paths, path);
  if (rescued?.copy && rescued.seenAt !== OUTDATED) {
    advise(
      paths,
      `the new vault will be empty; to have the old one back instead, cancel now`,
      putBackCure(path, rescued),
    );
  }
  const keyFile = !given.areAny && !paths.isKeyFromLine && paths.keyFile;
  if (!keyFile && !given.areAny && hasTerminal()) {
    tellOnTerminal(
      `choose a passphrase for the new vault ${path}; it encrypts your tokens, and you type it to unlock them`,
    );
  }
  const passphrase = keyFile
    ? await passphraseIn(keyFile)
    : await askNewPassphrase(given.next());
  const { warning } = await createVault(path, passphrase);
  if (warning) tell(warning);
  tell(
    `created ${path}; keep its passphrase safe, since nothing else opens it yet`,
  );
  return { secret: { keys: [passphrase], passphrase } };
}

/** `nicator init`. */
export async function run(invocation: Invocation): Promise<number> {
  await rescue(
    { ...invocation.paths, line: await readHelperLine() },
    vaultOf(invocation.paths),
  );
  await initVault(invocation);
  return 0;
}
