import { home } from "../../base/home.ts";
import { isSamePath } from "../../base/paths.ts";
import { DAY_MS, showDay } from "../../base/time.ts";
import { formatUrl } from "../../credential/url.ts";
import { statusOf } from "../../daemon/client.ts";
import { readSettingsHere } from "../../git/config.ts";
import { describeToken, findConfigTokens } from "../../git/config_tokens.ts";
import { plaintextLeaks } from "../../git/plaintext.ts";
import {
  allStoreFiles,
  defaultStoreFiles,
  filesToImport,
} from "../../git/store_files.ts";
import { findUnsentPaths } from "../../git/unsent_paths.ts";
import { daemonAt } from "../../unlock/daemon_vault.ts";
import { expiryWarning, WARNING_MS } from "../../unlock/expiry_warnings.ts";
import { openVault } from "../../unlock/open_vault.ts";
import { vaultOf } from "../../unlock/vault_paths.ts";
import { plaintextSources } from "../../vault/import_sources.ts";
import { isImported } from "../importing/report.ts";
import type { Invocation } from "../invocation.ts";
import { type Diagnosis, problem } from "./diagnosis.ts";

/** Helpers that write plain text, and files that hold it. */
export async function* checkPlaintext(
  { paths }: Invocation,
): AsyncGenerator<Diagnosis> {
  const settings = await readSettingsHere();
  const leaks = plaintextLeaks(settings);
  for (const { message, cure } of leaks) yield problem(message, cure);
  const sources = await plaintextSources([
    ...await allStoreFiles(),
    `${home()}/.netrc`,
  ]);
  const used = await filesToImport();
  for (const { name, entries, remarks } of sources) {
    // Importing a file that git had stopped reading could replace a live token.
    const isForgotten = !used.includes(name) &&
      defaultStoreFiles().includes(name) &&
      !await isImported(paths, entries);
    const needsLook = isForgotten || entries.length === 0 ||
      (remarks.length > 0 && await isImported(paths, entries));
    const why = isForgotten
      ? "git's store did not use it"
      : "there is nothing more to import";
    const message = `${name} holds credentials in plain text` +
      (needsLook ? `; look it over before you delete it, as ${why}` : "") +
      (name.endsWith("netrc")
        ? "; git takes these before it asks nicator, but programs such as curl may need it, and then leave out --delete-source"
        : "");
    // Only import deletes, since it first reads every secret back.
    yield problem(
      message,
      ["import", needsLook ? "--dry-run" : "--delete-source", name],
    );
  }
  const inConfig = findConfigTokens(settings);
  for (const token of inConfig) {
    yield { level: "note", ...describeToken(token) };
  }
  if (leaks.length + sources.length + inConfig.length === 0) {
    yield {
      level: "ok",
      message: "none of git's credentials were found in plain text",
    };
  }
}

/** Who has not missed a token within a week does not use it. */
const REJECTED_MS = 7 * DAY_MS;

/** Tokens that git has erased, or whose time is nearly up, and paths that git does not send. */
export async function* checkEntries(
  invocation: Invocation,
): AsyncGenerator<Diagnosis> {
  // What keeps the daemon from answering has been reported above.
  const status = await statusOf(invocation.paths.socket).catch(() => undefined);
  if (status === undefined || status?.fileError) return;
  const { paths, given } = invocation;
  if (!given.areAny && !(status && isSamePath(status.vault, vaultOf(paths)))) {
    return yield {
      level: "note",
      message:
        "paths, expiry dates and erased entries are checked only while unlocked",
    };
  }
  const now = Date.now();
  const vault = given.areAny ? openVault(invocation, "read") : daemonAt(paths);
  for (const { mustGuess, ...advice } of await findUnsentPaths(vault)) {
    yield { level: mustGuess ? "problem" : "note", ...advice };
  }
  // The daemon of an older release cannot say, and has been reported above.
  const rejected = await vault.perform("listRejected", {
    since: now - REJECTED_MS,
  }).catch(() => []);
  for (const entry of rejected) {
    const url = formatUrl(entry);
    yield {
      level: "note",
      message: `git erased ${url} on ${
        showDay(entry.erased! / 1000)
      }, as it does when a server refuses a token and at gh auth login; restore it if the token is still good`,
      cure: ["restore", url],
    };
  }
  const tokens = await vault.perform("expiring", { before: now + WARNING_MS });
  for (const token of tokens) {
    yield { level: "problem", ...expiryWarning(token, now) };
  }
  if (tokens.length === 0) {
    yield { level: "ok", message: "no token expires within a week" };
  }
}
