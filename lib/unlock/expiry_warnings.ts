import { showDuration } from "../base/durations.ts";
import type { Cure } from "../base/failure.ts";
import { DAY_MS, showDay } from "../base/time.ts";
import { renewalCure, type Summary } from "../credential/summary.ts";
import { formatUrl } from "../credential/url.ts";
import type { OpenVault } from "../vault/operations.ts";
import { advise } from "./advice.ts";
import type { VaultPaths } from "./vault_paths.ts";

/** A week's notice includes every working day once. */
export const WARNING_MS = 7 * DAY_MS;

/** More warnings than this would bury the rest of the output. */
const MAX_WARNINGS = 3;

/** What to say of a token whose time is nearly up. */
export function expiryWarning(
  summary: Summary,
  now: number,
): { message: string; cure: Cure } {
  const expiry = summary.password_expiry_utc!;
  const left = expiry - now / 1000;
  const url = formatUrl(summary);
  const when = left > 0
    ? `expires in ${showDuration(left, 1)}, on`
    : "expired on";
  return {
    message: `the token for ${url} ${when} ${showDay(expiry)}`,
    cure: renewalCure(summary),
  };
}

/** Names the tokens that expire within a week. */
export async function warnOfExpiry(
  paths: VaultPaths,
  vault: OpenVault,
): Promise<void> {
  const now = Date.now();
  const tokens = await vault.perform("expiring", { before: now + WARNING_MS });
  for (const token of tokens.slice(0, MAX_WARNINGS)) {
    const { message, cure } = expiryWarning(token, now);
    advise(paths, message, cure);
  }
  if (tokens.length > MAX_WARNINGS) {
    advise(paths, "more tokens expire soon", ["doctor"]);
  }
}
