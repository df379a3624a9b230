// Built like nicator, as the floor for `unlock`.

import { newKeys } from "../../../lib/vault/keys.ts";

console.log((await newKeys("passphrase")).dataKey.length);
