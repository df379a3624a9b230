import { shellWord } from "../../base/paths.ts";
import { statusOf } from "../../daemon/client.ts";
import { daemonAt, isUnlocked, openVault } from "../access.ts";
import type { Call } from "../arguments.ts";
import { expiryWarning, WARNING_MS } from "../expiry.ts";
import { readSettings } from "../git/config.ts";
import { plaintextLeaks, plaintextSources } from "../git/plaintext.ts";
import { home } from "../place.ts";
import { type Diagnosis, problem } from "./diagnosis.ts";

/** Helpers that write plain text, and files that hold it. */
export async function* checkPlaintext(
  { place }: Call,
): AsyncGenerator<Diagnosis> {
  const settings = await readSettings("here");
  const leaks = plaintextLeaks(settings);
  for (const { message, cure } of leaks) yield problem(message, cure);
  const sources = await plaintextSources(settings, [`${home()}/.netrc`]);
  for (const { name, entries } of sources) {
    // What is left in such a file, `import` would not take or delete.
    const isImported = entries.length === 0 ||
      await daemonAt(place).perform("merge", { entries, dryRun: true }).then(
        (verdicts) =>
          verdicts.every((verdict) =>
            verdict === "present" || verdict === "older"
          ),
        () => false,
      );
    const command = isImported ? "rm" : "nicator import --delete-source";
    const message = `${name} holds credentials in plain text` +
      (isImported ? "; look it over, as there is nothing more to import" : "") +
      (name.endsWith("netrc") ? "; programs such as curl may need it" : "");
    yield problem(message, `${command} ${shellWord(name)}`);
  }
  if (leaks.length + sources.length === 0) {
    yield { level: "ok", message: "no credentials were found in plain text" };
  }
}

/** Tokens whose time is up, or nearly. */
export async function* checkExpiry(call: Call): AsyncGenerator<Diagnosis> {
  // What keeps the daemon from answering has been reported above.
  const status = await statusOf(call.place.socket).catch(() => undefined);
  if (status === undefined || status?.trouble) return;
  if (!call.secrets.areGiven && !await isUnlocked(call.place)) {
    return yield {
      level: "note",
      message: "expiry dates are checked only while unlocked",
    };
  }
  const now = Date.now();
  const vault = await openVault(call, { onlyReads: true });
  const tokens = await vault.perform("expiring", { before: now + WARNING_MS });
  for (const token of tokens) {
    yield { level: "problem", ...expiryWarning(token, now) };
  }
  if (tokens.length === 0) {
    yield { level: "ok", message: "no token expires within a week" };
  }
}
