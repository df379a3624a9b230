// Merging another vault into the caller's, with as few questions as can be.

import { isFailure } from "../base/failure.ts";
import { ask } from "../daemon/client.ts";
import type { CopyToMerge } from "../daemon/wire.ts";
import { importKey } from "../keys/cipher.ts";
import type { Secret } from "../keys/secret.ts";
import { tell } from "../terminal/output.ts";
import {
  type ClosedVault,
  readContents,
  vaultKeyOf,
} from "../vault/closed_vault.ts";
import type { Contents } from "../vault/contents.ts";
import { openIfSameKey } from "../vault/format.ts";
import type { Merged } from "../vault/merge.ts";
import type { CallersVault } from "./open_vault.ts";
import { findOwnVault } from "./rescue.ts";
import { searchSecret, type UnlockContext } from "./sources.ts";
import { vaultOf } from "./vault_paths.ts";

/** Merges one vault into another, as often as it is asked to. It opens it once. */
export class Merger {
  #context: UnlockContext;
  #vault: CallersVault;
  #copy: ClosedVault;
  #contents?: Contents;

  /** Whether the other vault has another data key, and so another passphrase or other keys. */
  hasOtherKeys = false;

  constructor(context: UnlockContext, vault: CallersVault, copy: ClosedVault) {
    this.#context = context;
    this.#vault = vault;
    this.#copy = copy;
  }

  merge({ dryRun }: { dryRun: boolean }): Promise<Merged> {
    return this.#vault.use(async (way) => {
      if (!this.#contents) {
        const { secret } = this.#vault.opening;
        const merged = !secret && await this.#mergeInDaemon(dryRun);
        if (merged) return merged;
        // The other's keys are never taken, so the daemon need not see them.
        const { keys: _, ...contents } =
          secret && await this.#openAsCopy(secret) ||
          await this.#openAsOther(secret);
        this.#contents = contents;
      }
      return way.perform("mergeVault", { other: this.#contents, dryRun });
    });
  }

  async #mergeInDaemon(dryRun: boolean): Promise<Merged | false> {
    const { paths } = this.#context;
    const { name, bytes } = this.#copy;
    const { result, warning } = await ask<Merged | false>(paths.socket, {
      action: "mergeCopy",
      vault: vaultOf(paths),
      input: { name, base64: bytes.toBase64(), dryRun } satisfies CopyToMerge,
    });
    if (warning) tell(warning);
    return result;
  }

  async #openAsCopy({ keys }: Secret): Promise<Contents | undefined> {
    const { sealed } = await findOwnVault(this.#context.paths);
    if (!sealed) return undefined;
    const { dataKey, header } = await vaultKeyOf(sealed, keys);
    return openIfSameKey(this.#copy.sealed!, await importKey(dataKey), header);
  }

  async #openAsOther(known?: Secret): Promise<Contents> {
    this.hasOtherKeys = true;
    const vault = this.#copy;
    const attempt = (secret: Secret): Promise<Contents> =>
      readContents(vault, secret);
    // Most people give all their vaults one passphrase.
    const contents = known?.passphrase &&
      await attempt(known).catch((error) => {
        if (!isFailure(error, "wrong-passphrase")) throw error;
      });
    return contents ||
      searchSecret(this.#context, { vault, purpose: "other", attempt });
  }
}
