// Built like nicator, as the floor for `unlock`.

import {
  newPassphraseKey,
  wrapVaultKey,
} from "../../../lib/vault/vault_key.ts";

console.log(
  (await wrapVaultKey(await newPassphraseKey("passphrase"))).dataKey.length,
);
