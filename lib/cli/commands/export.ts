import { toText } from "../../base/bytes.ts";
import { escapeControls } from "../../base/escape.ts";
import { formatGitCredentials } from "../../formats/git_credentials.ts";
import { formatRecords } from "../../formats/records.ts";
import { print, printBytes, tell } from "../../terminal/output.ts";
import { questionFor } from "../../unlock/access.ts";
import { vaultOf } from "../../unlock/vault_paths.ts";
import { findVault, readContents } from "../../vault/passphrase_operations.ts";
import type { Invocation } from "../invocation.ts";

/** `nicator export`. */
export async function run(
  { paths, secrets, values }: Invocation,
): Promise<number> {
  const vault = await findVault(vaultOf(paths));
  const { entries } = await secrets.tryPassphrase(
    questionFor(vault),
    (passphrase) => readContents(vault, passphrase),
  );
  const { text, losses } = values.get("format") === "git-credentials"
    ? formatGitCredentials(entries, Date.now())
    : { text: formatRecords(entries), losses: [] };

  if (Deno.stdout.isTerminal()) {
    print(toText(text).split("\n").slice(0, -1).map(escapeControls));
  } else {
    printBytes(text);
  }
  for (const [loss, count] of losses) {
    const where = count === 1 ? "1 entry" : `${count} entries`;
    tell(`git-credentials cannot hold ${loss}: ${where}`);
  }
  return 0;
}
