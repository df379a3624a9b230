import { toText } from "../../base/bytes.ts";
import { escapeControls } from "../../base/escape.ts";
import type { Entry } from "../../credential/entry.ts";
import { isHttp } from "../../credential/http_path.ts";
import { nameOf } from "../../credential/summary.ts";
import { formatDockerConfig } from "../../formats/docker_config.ts";
import { formatGitCredentials } from "../../formats/git_credentials.ts";
import { formatRecords } from "../../formats/records.ts";
import { readSettings } from "../../git/config.ts";
import { askedFor, settingsFor } from "../../git/scopes.ts";
import { print, printBytes, tell } from "../../terminal/output.ts";
import { revealContents } from "../../unlock/own_secret.ts";
import type { Invocation } from "../invocation.ts";
import { outputFile, tellIfReadable } from "../secret_output.ts";

/** Where git sends the path, its `store` answers only for that very path. */
async function warnOfPaths(entries: readonly Entry[]): Promise<void> {
  const settings = (await readSettings().catch(() => [])).filter(({ key }) =>
    key.endsWith(".usehttppath")
  );
  const withPath = (entry: Entry): Entry => ({
    ...entry,
    path: entry.path ?? "any",
  });
  const unmatched = entries.filter((entry) =>
    isHttp(entry) && !entry.path?.endsWith(".git") &&
    askedFor(settings, withPath(entry)).path
  );
  if (unmatched.length === 0) return;
  const [first] = unmatched as [Entry];
  const { key } = settingsFor(settings, withPath(first), "usehttppath").at(-1)!;
  const setting = toText(key).replace(/usehttppath$/, "useHttpPath");
  const others = unmatched.length - 1;
  const more = others > 0
    ? `, nor ${others} other ${others === 1 ? "entry" : "entries"}`
    : "";
  tell(
    `${setting} is on, and git's store then answers only for a repository's exact path, so it will not serve ${
      nameOf(first)
    }${more}`,
  );
  // No cure, since run at once it would let store send the wrong account's token.
  tell(
    "if a host has several accounts, first put the username into every remote of that host, or store may send the wrong token and then delete it; then unset that setting",
  );
}

/** Says what git's `store` will not have or not serve of these entries. */
export async function tellOfStoreLosses(
  entries: readonly Entry[],
  losses: Map<string, number>,
): Promise<void> {
  for (const [loss, count] of losses) {
    const where = count === 1 ? "1 entry" : `${count} entries`;
    tell(`git-credentials cannot hold ${loss}: ${where}`);
  }
  await warnOfPaths(entries);
}

/** `nicator export`. */
export async function run(invocation: Invocation): Promise<number> {
  const { values } = invocation;
  const { entries } = await revealContents(invocation);
  const format = values.get("format");
  const { text, losses } = format === "git-credentials"
    ? formatGitCredentials(entries, Date.now())
    : {
      text: (format === "docker" ? formatDockerConfig : formatRecords)(entries),
      losses: undefined,
    };

  if (Deno.stdout.isTerminal()) {
    print(
      toText(text).split("\n").slice(0, -1).map((line) =>
        escapeControls(line.replace(/^\t+/, (tabs) => "  ".repeat(tabs.length)))
      ),
    );
  } else {
    printBytes(text);
    tellIfReadable(
      outputFile(),
      "it has your secrets in plain text, and nicator backup makes an encrypted copy",
    );
  }
  if (losses) await tellOfStoreLosses(entries, losses);
  return 0;
}
