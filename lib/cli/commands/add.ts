import { toText, trim } from "../../base/bytes.ts";
import { Failure } from "../../base/failure.ts";
import { shellWord } from "../../base/paths.ts";
import type { Credential } from "../../credential/entry.ts";
import { parseTypedUrl } from "../../credential/typed_url.ts";
import { formatUrl } from "../../credential/url.ts";
import { runGit } from "../../git/config.ts";
import { tell } from "../../terminal/output.ts";
import { hasTerminal, prompt, seriesOfPrompts } from "../../terminal/prompt.ts";
import { openVault } from "../../unlock/access.ts";
import { showExpiry } from "../../unlock/expiry_warnings.ts";
import { parseExpiry } from "../expiry.ts";
import type { Invocation } from "../invocation.ts";

/** Over http, git tells helpers the path only if it is configured to. */
async function mentionHttpPath(
  { protocol, host, path }: Credential,
): Promise<void> {
  if (!path || !/^https?$/.test(protocol!)) return;
  const url = formatUrl({ protocol, host: host!.replace("*", "any"), path });
  const setting = await runGit(
    ["config", "--type=bool", "--get-urlmatch", "credential.useHttpPath", url],
  ).catch(() => "");
  if (setting.trim() === "true") return;
  const key = `credential.${formatUrl({ protocol, host })}.useHttpPath`;
  tell(
    `git does not yet tell nicator which path it wants on ${toText(host!)}`,
    `git config --global ${shellWord(key)} true`,
  );
}

/** `nicator add`. */
export async function run(invocation: Invocation): Promise<number> {
  const url = parseTypedUrl(invocation.argument!);
  const date = invocation.values.get("expires");
  const expiry = date ? parseExpiry(date, Date.now()) : undefined;
  using _prompts = seriesOfPrompts();
  const vault = await openVault(invocation, { readsStdin: true });
  if (url.username === undefined && Deno.stdin.isTerminal() && hasTerminal()) {
    const typed = await prompt(`Username for ${formatUrl(url)}: `);
    url.username = trim(typed ?? "", " ") || undefined;
  }
  const name = formatUrl(url);
  const password = await invocation.secrets.token(`Token for ${name}: `);
  if (password === "") {
    throw new Failure("the secret is empty; nothing was stored");
  }

  const credential = { ...url, password, password_expiry_utc: expiry };
  const { replaced } = await vault.perform("add", credential);
  const until = expiry ? `, which expires on ${showExpiry(expiry)}` : "";
  tell(`${replaced ? "replaced" : "added"} ${name}${until}`);
  if (url.username === undefined) {
    tell(
      "it has no username, so it serves only remotes without one, and git will ask for it; me@host names one",
    );
  }
  if (password !== trim(password, " \t")) {
    tell("the secret has a space at one end, which is kept");
  }
  await mentionHttpPath(url);
  return 0;
}
