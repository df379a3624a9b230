// What release 1.2.0 left on users' machines keeps working.

import { testUpgradeFrom } from "../../support/upgrades.ts";

testUpgradeFrom("1.2.0");
