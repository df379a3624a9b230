import { toText, trim } from "../../base/bytes.ts";
import { Failure } from "../../base/failure.ts";
import { showDay } from "../../base/time.ts";
import type { Credential } from "../../credential/entry.ts";
import { httpPathCure, isHttp } from "../../credential/http_path.ts";
import { parseTypedUrl } from "../../credential/typed_url.ts";
import { formatUrl } from "../../credential/url.ts";
import { nameForPodman } from "../../docker/upkeep.ts";
import { requestFor } from "../../git/request.ts";
import { tell } from "../../terminal/output.ts";
import { prompt, seriesOfPrompts } from "../../terminal/prompt.ts";
import { hasTerminal } from "../../terminal/tty.ts";
import { openVault } from "../../unlock/open_vault.ts";
import { openBeforeInput } from "../../unlock/opening.ts";
import type { OpenVault } from "../../vault/operations.ts";
import { watchAccounts } from "../account_changes.ts";
import { usageError } from "../arguments.ts";
import { parseExpiry } from "../expiry.ts";
import type { Invocation } from "../invocation.ts";
import { tellOfOutdatedLoans } from "../outdated_loans.ts";
import { readToken } from "../token_input.ts";

/** The protocols for which git, its tools and Docker ask a helper. */
const KNOWN_PROTOCOL =
  /^((http|ftp|smtp|imap)s?|socks(4a?|5h?)?|cert|file|docker)$/;

/** Over http, git tells helpers the path only if it is configured to. */
async function mentionHttpPath(
  { protocol, host, path, username }: Credential,
): Promise<void> {
  if (!path || !isHttp({ protocol })) return;
  const request = await requestFor({
    protocol,
    host: host!.replace("*", "any"),
    path,
    username,
  });
  if (request?.path) return;
  tell(
    `git does not yet tell nicator which path it wants on ${toText(host!)}`,
    httpPathCure({ protocol, host }),
  );
}

/** Whether this URL has an entry without a username, which `add` would replace. */
async function hasNamelessEntry(
  vault: OpenVault,
  url: Credential,
): Promise<boolean> {
  return (await vault.perform("list", { erased: false })).some((entry) =>
    formatUrl(entry) === formatUrl(url)
  );
}

/** A URL without a protocol means https, which the user of a plain-http host may not expect. */
async function mentionPlainHttp(
  vault: OpenVault,
  { host }: Credential,
): Promise<void> {
  const { answer } = await vault.perform("get", [
    "protocol=http",
    `host=${host}`,
  ]);
  if (answer === undefined) return;
  tell(
    `the vault also has an entry for ${
      formatUrl({ protocol: "http", host })
    }, which this one does not serve; if you meant that, add it with http:// in front`,
  );
}

/** `nicator add`. */
export async function run(invocation: Invocation): Promise<number> {
  const url = parseTypedUrl(invocation.argument!);
  const date = invocation.values.get("expires");
  const expiry = date ? parseExpiry(date, Date.now()) : undefined;
  const scheme = invocation.values.get("authtype");
  if (scheme && !/^[A-Za-z][\w.+-]{0,31}$/.test(scheme)) {
    throw usageError("--authtype takes the name of a scheme, such as Bearer");
  }
  // git stores and asks for a certificate's passphrase under an empty username.
  if (url.protocol === "cert") url.username ??= "";
  if (!KNOWN_PROTOCOL.test(url.protocol!)) {
    tell(
      `git does not ask for the protocol '${
        toText(url.protocol!)
      }'; did you mean https?`,
    );
  }
  using _prompts = seriesOfPrompts();
  const vault = openVault(invocation, "change");
  const secret = await openBeforeInput(vault);
  const mayBePassphrase = !!invocation.given.stdin && !secret;
  if (
    url.username === undefined && !scheme && Deno.stdin.isTerminal() &&
    hasTerminal() && !await hasNamelessEntry(vault, url)
  ) {
    const typed = await prompt(`Username for ${formatUrl(url)}: `);
    url.username = trim(typed, " ") || undefined;
  }
  const name = formatUrl(url);
  const token = await readToken(invocation.stdin, {
    question: `Token for ${name}: `,
    mayBePassphrase,
  });
  if (token === "") {
    throw new Failure("the secret is empty; nothing was stored");
  }

  const tellOfAccounts = await watchAccounts(vault, [url]);
  const { replaced, isSame, authtype, hadExpiry } = await vault.perform("add", {
    ...url,
    ...scheme ? { authtype: scheme, credential: token } : { password: token },
    password_expiry_utc: expiry,
  });
  const kind = authtype ? ` as a ${toText(authtype)} token` : "";
  const until = expiry ? `, which expires on ${showDay(expiry)}` : "";
  tell(
    isSame
      ? `${name} already has this token${until}`
      : `${replaced ? "replaced" : "added"} ${name}${kind}${until}`,
  );
  await tellOfAccounts();
  if (mayBePassphrase && !Deno.stdin.isTerminal()) {
    tell(
      "the line on standard input is not the passphrase, so it was taken for the token; the vault is unlocked, and needs none",
    );
  }
  if (hadExpiry && !expiry) {
    tell(
      "the entry no longer has an expiry date; if this token has one, add it again with --expires",
    );
  }
  if (authtype && !replaced) {
    tell("git asks for such a token from version 2.46 on");
  }
  if (url.username === undefined && !authtype && !replaced) {
    tell(
      "it has no username, so it serves only remotes without one, and git will ask for it once; me@host names one",
    );
  }
  if (token !== trim(token, " \t")) {
    tell("the secret has a space at one end, which is kept");
  }
  if (!replaced && !invocation.argument!.includes("://")) {
    // The token is stored, so no lock may make this command fail any more.
    await mentionPlainHttp(vault, url).catch(() => {});
  }
  await nameForPodman(invocation.paths, url);
  await mentionHttpPath(url);
  // Even with nothing replaced: git may have erased the token that a loan has.
  await tellOfOutdatedLoans({
    paths: invocation.paths,
    vault,
    touched: [name],
  });
  return 0;
}
