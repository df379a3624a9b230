// Built like nicator, as the floor for `unlock`.

import { deriveKey } from "../../../lib/keys/argon2.ts";
import { newDerivation } from "../../../lib/keys/passphrase.ts";

console.log((await deriveKey("passphrase", newDerivation())).length);
