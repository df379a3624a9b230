// docker-credential-nicator: Docker's helper protocol, as git's operations.

import { fromText, toText } from "../base/bytes.ts";
import { escapeControls } from "../base/escape.ts";
import { causeOf, Failure, failureOf } from "../base/failure.ts";
import { MAX_REQUEST_BYTES } from "../base/limits.ts";
import { BoundedReader } from "../base/streams.ts";
import { VERSION } from "../base/version.ts";
import {
  REGISTRY_PROTOCOL,
  registryLines,
  registryOf,
  serverOf,
} from "../credential/registry.ts";
import { print, printJson } from "../terminal/output.ts";
import { relay } from "../unlock/relay.ts";
import { findVaultPaths } from "../unlock/vault_paths.ts";
import type { InputOf, OperationName, ResultOf } from "../vault/operations.ts";

/** Clients know this answer by its words. Any other error aborts a pull. */
const NOT_FOUND = "credentials not found in native keychain";

/** Has the daemon perform an operation. While locked, `isWanted` decides whether to unlock. */
async function perform<Name extends OperationName>(
  action: Name,
  input: InputOf<Name>,
  isWanted: (named: Set<string>) => boolean = () => true,
): Promise<ResultOf<Name> | undefined> {
  let wanted = true;
  return await relay(findVaultPaths({}), {
    action,
    input,
    purpose: action === "list" ? "quiet" : "relay",
    isWanted: async () =>
      wanted = isWanted((await import("./configs.ts")).namedRegistries()),
  }).catch((error) => wanted ? Promise.reject(error) : undefined);
}

async function readInput(): Promise<string> {
  const stdin = BoundedReader.blockingStdin();
  const bytes = await stdin.rest("the request", MAX_REQUEST_BYTES);
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes).trim();
  } catch {
    throw new Failure("the request is not UTF-8");
  }
}

function hostOf(server: string): string {
  if (server === "") throw new Failure("no credentials server URL");
  const host = registryOf(server);
  if (host) return host;
  throw new Failure(
    server.includes("\n")
      ? "the server holds a newline"
      : "the server is no host name",
  );
}

async function get(): Promise<void> {
  const server = await readInput();
  const host = hostOf(server);
  // Docker asks about public images too, and those must not need the passphrase.
  const result = await perform(
    "get",
    registryLines(host),
    (named) => named.has(host),
  );
  const [Username, Secret] = ["username", "password"].map((key) =>
    new RegExp(`(?:^|\n)${key}=([^\n]*?)\r?\n`).exec(
      toText(result?.answer ?? ""),
    )?.[1]
  );
  if (Secret === undefined) throw new Failure(NOT_FOUND);
  printJson({ ServerURL: server, Username, Secret });
}

async function store(): Promise<void> {
  const { parseDockerConfig, textAt } = await import(
    "../formats/docker_config.ts"
  );
  const { storeLines } = await import("./logins.ts");
  const input = fromText(await readInput());
  const request = await Promise.try(parseDockerConfig, input).catch((error) => {
    throw new Failure(`cannot read the request: ${causeOf(error)}`);
  });
  const host = hostOf(textAt(request, "ServerURL").trim());
  const [username, password] = ["Username", "Secret"].map((field) =>
    fromText(textAt(request, field))
  );
  if (!username) throw new Failure("no credentials username");
  if (!password) throw new Failure("no credentials secret");
  await perform(
    "store",
    storeLines({ protocol: REGISTRY_PROTOCOL, host, username, password }),
  );
  await (await import("./podman.ts")).noteLogin(host, { exists: true });
}

async function erase(): Promise<void> {
  const host = hostOf(await readInput());
  await perform("erase", registryLines(host));
  await (await import("./podman.ts")).noteLogin(host, { exists: false });
}

async function list(): Promise<void> {
  const entries = await perform(
    "list",
    { erased: false },
    (named) => named.size > 0,
  ) ?? [];
  const logins = entries.filter(({ protocol }) =>
    protocol === REGISTRY_PROTOCOL
  );
  printJson(
    Object.fromEntries(
      logins.map((
        { host, username = "" },
      ) => [serverOf(host), toText(username)]),
    ),
  );
}

const VERBS = new Map<string, () => void | Promise<void>>([
  ["get", get],
  ["store", store],
  ["erase", erase],
  ["list", list],
  ...["version", "--version", "-v"].map((name) =>
    [name, () => print([`docker-credential-nicator ${VERSION}`])] as const
  ),
]);

/** Runs one verb. An error is one line on standard output, where clients look for it. */
export async function runDockerHelper(args: string[]): Promise<number> {
  try {
    const verb = args.length === 1 && VERBS.get(args[0]!);
    if (!verb) {
      throw new Failure(
        "usage: docker-credential-nicator get|store|erase|list|version",
      );
    }
    await verb();
    return 0;
  } catch (error) {
    const { message, cure } = failureOf(error);
    // Clients know some of these messages by their exact words.
    const isDockers = /^(no credentials|credentials not|usage:) /.test(message);
    print([
      escapeControls(
        isDockers
          ? message
          : `nicator: ${message}${cure ? `; run: ${cure}` : ""}`,
      ),
    ]);
    return 1;
  }
}
