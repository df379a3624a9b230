// docker-credential-nicator: Docker's helper protocol, as git's operations.

import { type ByteString, fromText, toText } from "../base/bytes.ts";
import { formatCure } from "../base/cure.ts";
import { escapeControls } from "../base/escape.ts";
import { causeOf, Failure, failureOf, isFailure } from "../base/failure.ts";
import { MAX_REQUEST_BYTES } from "../base/limits.ts";
import { BoundedReader } from "../base/streams.ts";
import { VERSION } from "../base/version.ts";
import {
  REGISTRY_PROTOCOL,
  registryLines,
  registryOf,
  serverOf,
} from "../credential/registry.ts";
import { parseDockerConfig, textAt } from "../formats/docker_config.ts";
import { print, printJson, tell } from "../terminal/output.ts";
import type { Purpose } from "../unlock/admissions.ts";
import { openVault } from "../unlock/open_vault.ts";
import { findVaultPaths } from "../unlock/vault_paths.ts";
import type { InputOf, ResultOf } from "../vault/operations.ts";
import {
  isPodmans,
  keepInStep,
  mustGiveWay,
  namedRegistries,
} from "./upkeep.ts";

/** Clients know this answer by its words. Any other error aborts a pull. */
const NOT_FOUND = "credentials not found in native keychain";

/** A failure that clients know by its exact words. */
function verbatim(message: string): Failure {
  return new Failure(message, { kind: "verbatim" });
}

/**
 * The result of a read; undefined if the vault does not give it. Clients ask
 * about public images too, and any error costs a build all its logins. So only
 * a registry that their files name is worth an unlock, or a word.
 */
async function read<Name extends "get" | "list">(
  { action, input, purpose }: {
    action: Name;
    input: InputOf<Name>;
    purpose: Purpose;
  },
  isNamed: (named: string[]) => boolean,
): Promise<ResultOf<Name> | undefined> {
  const isWanted = (): boolean => {
    try {
      return isNamed(namedRegistries());
    } catch {
      // Without a HOME there are no files to name it.
      return false;
    }
  };
  try {
    return await openVault({ paths: findVaultPaths({}), isWanted }, purpose)
      .perform(action, input);
  } catch (error) {
    if (isWanted()) tell(oneLine(error));
  }
}

/** Has the vault store or erase, and podman follow. */
async function write(
  action: "store" | "erase",
  { host, input }: { host: string; input: ByteString[] },
): Promise<void> {
  await openVault({ paths: findVaultPaths({}) }, "helper").perform(
    action,
    input,
  );
  // The vault has the change, so the client must not hear of a failure.
  await keepInStep(host, { isLoggedIn: action === "store" }).catch((error) =>
    tell(oneLine(error))
  );
}

function oneLine(error: unknown): string {
  const { message, cure } = failureOf(error);
  return cure ? `${message}; run: ${formatCure(cure)}` : message;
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
  if (server === "") throw verbatim("no credentials server URL");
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
  if (mustGiveWay(host)) throw verbatim(NOT_FOUND);
  const result = await read(
    { action: "get", input: registryLines(host), purpose: "helper" },
    (named) => named.includes(host),
  );
  const [Username, Secret] = ["username", "password"].map((key) =>
    new RegExp(`(?:^|\n)${key}=([^\n]*?)\r?\n`).exec(
      toText(result?.answer ?? ""),
    )?.[1]
  );
  if (Secret === undefined) throw verbatim(NOT_FOUND);
  printJson({ ServerURL: server, Username, Secret });
}

async function store(): Promise<void> {
  const { storeLines } = await import("./logins.ts");
  const text = fromText(await readInput());
  const request = await Promise.try(parseDockerConfig, text).catch((error) => {
    throw new Failure(`cannot read the request: ${causeOf(error)}`);
  });
  const host = hostOf(textAt(request, "ServerURL").trim());
  const [username, password] = ["Username", "Secret"].map((field) =>
    fromText(textAt(request, field))
  );
  if (!username) throw verbatim("no credentials username");
  if (!password) throw verbatim("no credentials secret");
  const input = storeLines({
    protocol: REGISTRY_PROTOCOL,
    host,
    username,
    password,
  });
  await write("store", { host, input });
}

async function erase(): Promise<void> {
  const host = hostOf(await readInput());
  if (!isPodmans(host)) {
    return await write("erase", { host, input: registryLines(host) });
  }
  tell(
    `the login for ${host} is podman's, and stays; to erase it: nicator remove docker://${host}`,
  );
}

async function list(): Promise<void> {
  const entries = await read(
    { action: "list", input: { erased: false }, purpose: "quiet" },
    (named) => named.length > 0,
  ) ?? [];
  const users = entries.filter(({ protocol }) => protocol === REGISTRY_PROTOCOL)
    .map(({ host, username = "" }) => [serverOf(host), toText(username)]);
  printJson(Object.fromEntries(users));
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
      throw verbatim(
        "usage: docker-credential-nicator get|store|erase|list|version",
      );
    }
    await verb();
    return 0;
  } catch (error) {
    const prefix = isFailure(error, "verbatim") ? "" : "nicator: ";
    print([escapeControls(prefix + oneLine(error))]);
    return 1;
  }
}
