// An empty vault that opens quickly, for tests that are not about the passphrase.

import { toByteString } from "../../lib/base/bytes.ts";
import { importKey, KEY_BYTES, randomBytes } from "../../lib/keys/cipher.ts";
import { newDerivation, Passphrase } from "../../lib/keys/passphrase.ts";
import { formatHeader, formatVault } from "../../lib/vault/format.ts";

/** The least that Argon2id allows. The program takes a vault's cost from its header. */
const LOW_COST = { memoryKiB: 8, passes: 1, lanes: 1 };

/** The file that `init` writes for this passphrase, but for the cost that its header names. */
export async function cheapVault(passphrase) {
  const dataKey = randomBytes(KEY_BYTES);
  const header = await formatHeader(dataKey, {
    passphrase: new Passphrase(passphrase),
    derivation: { ...newDerivation(), ...LOW_COST },
    keys: [],
  });
  return toByteString(
    await formatVault({ entries: [], history: [] }, {
      header,
      key: await importKey(dataKey),
    }),
  );
}
