import { type ByteString, toText } from "../../base/bytes.ts";
import { escapeControls } from "../../base/escape.ts";
import { Failure } from "../../base/failure.ts";
import { type Credential, toEntry } from "../../credential/entry.ts";
import { httpPathCure } from "../../credential/http_path.ts";
import {
  formatFields,
  parseRequest,
  protocolLines,
} from "../../credential/protocol.ts";
import { REGISTRY_PROTOCOL, registryLines } from "../../credential/registry.ts";
import { isInUsername, showAccount } from "../../credential/summary.ts";
import { parseTypedUrl } from "../../credential/typed_url.ts";
import { formatUrl } from "../../credential/url.ts";
import { requestFor } from "../../git/request.ts";
import { print, printBytes, tell } from "../../terminal/output.ts";
import { withCureLine } from "../../unlock/advice.ts";
import { readHelperLine, readLineHere } from "../../unlock/helper_line.ts";
import { openVault } from "../../unlock/open_vault.ts";
import { findGitsPaths, findVaultPaths } from "../../unlock/vault_paths.ts";
import { chosenAccount } from "../../vault/accounts.ts";
import type { OpenVault } from "../../vault/operations.ts";
import type { Invocation } from "../invocation.ts";

function linesOf(request: Credential): ByteString[] {
  const fields = formatFields(request, [
    "protocol",
    "host",
    "path",
    "username",
  ]);
  return ["capability[]=authtype", ...protocolLines(fields)];
}

/** The token in an answer; undefined if it has expired. */
function secretIn(answer: ByteString): ByteString | undefined {
  const { username, password, credential } = parseRequest(
    protocolLines(answer),
  );
  // Some hosts take the token as the username, beside a password that says nothing.
  const isUsername = password === "x-oauth-basic" ||
    (password === "" &&
      isInUsername(toEntry({ username, password }, 0)));
  return credential ?? (isUsername ? username : password);
}

/** Prints the token that git would get for the URL. */
async function printToken(
  vault: OpenVault,
  { url, hasProtocol }: { url: Credential; hasProtocol: boolean },
): Promise<void> {
  const request = await requestFor(url) ?? url;
  const answerTo = async (input: ByteString[]): Promise<string | undefined> =>
    (await vault.perform("get", input)).answer;
  const { answer, told } = await vault.perform("get", linesOf(request));
  const name = formatUrl(url);
  if (answer === undefined) {
    // A URL without a protocol means https, which its user may not have meant.
    const overHttp = { ...url, protocol: "http" };
    const near = await answerTo(registryLines(url.host!))
      ? formatUrl({ protocol: REGISTRY_PROTOCOL, host: url.host })
      : !hasProtocol &&
        await answerTo(linesOf(overHttp)) && formatUrl(overHttp);
    throw new Failure(
      `no entry fits ${name}${near ? `, but there is ${near}` : ""}`,
      { cure: near ? ["token", near] : ["add", name] },
    );
  }
  const secret = secretIn(answer);
  if (url.path && !request.path) {
    // A second `get`, which the daemon of every release answers.
    const forPath = await answerTo(linesOf({ ...request, path: url.path }))
      .catch(() => undefined);
    if (forPath !== undefined && secretIn(forPath) !== secret) {
      tell(
        `passed over the entry for ${name}: git sends no path for this host, and so gets another entry's token`,
        httpPathCure(url),
      );
    }
  }
  if (secret === undefined) {
    throw new Failure(`the token for ${name} has expired`, {
      cure: told?.[0]?.cure ?? ["list"],
    });
  }
  const chosen = Deno.stderr.isTerminal() &&
    await chosenAccount(vault, request).catch(() => undefined);
  if (chosen) {
    tell(
      `${name} has several accounts, and git would get ${
        showAccount(chosen)
      }; put NAME@ before the host for another`,
    );
  }
  if (Deno.stdout.isTerminal()) print([escapeControls(toText(secret))]);
  else printBytes(`${secret}\n`);
}

/** `nicator token`. */
export async function run(invocation: Invocation): Promise<number> {
  const { argument, given, paths: { flags } } = invocation;
  const url = parseTypedUrl(argument!);
  const paths = findGitsPaths(flags, await readLineHere(flags.credentials));
  // A call with a passphrase unlocks nothing.
  const vault = given.areAny
    ? openVault({
      paths: findVaultPaths(paths.flags, await readHelperLine()),
      given,
    }, "read")
    : openVault({ paths }, "helper");
  await printToken(vault, { url, hasProtocol: argument!.includes("://") })
    .catch((error) => {
      throw withCureLine(paths, error);
    });
  return 0;
}
