// The files in which Docker, podman and skopeo keep logins and name helpers.

import { type ByteString, fromText, toBytes } from "../base/bytes.ts";
import { causeOf, Failure } from "../base/failure.ts";
import { configHome, home } from "../base/home.ts";
import { absolute, resolved } from "../base/paths.ts";
import { variable } from "../base/runtime.ts";
import { readText, rewriteFile } from "../base/text_file.ts";
import { registryOf } from "../credential/registry.ts";
import {
  type JsonObject,
  objectAt,
  parseDockerConfig,
  textAt,
} from "../formats/docker_config.ts";
import { decodeText } from "../formats/text.ts";
import { notedRegistries } from "./podman.ts";

/** What `credsStore` and `credHelpers` call this helper. */
export const HELPER_NAME = "nicator";

/** One such file. One that is missing reads as empty. */
export interface ClientConfig {
  path: string;
  text: ByteString;
  json: JsonObject;
  /** Only Docker's own config can have a `credsStore`. */
  isDockers: boolean;
}

/** Docker's config, and then those of podman's files that exist. */
export function configPaths(): string[] {
  const docker = `${
    absolute(variable("DOCKER_CONFIG") ?? `${home()}/.docker`)
  }/config.json`;
  const runtime = variable("XDG_RUNTIME_DIR");
  const podman = [
    variable("REGISTRY_AUTH_FILE"),
    runtime
      ? `${runtime}/containers/auth.json`
      : `/run/containers/${Deno.uid()}/auth.json`,
    `${configHome()}/containers/auth.json`,
  ].flatMap((path) => path && isThere(absolute(path)) ? absolute(path) : []);
  return [...Map.groupBy([docker, ...podman], resolved).values()].map((
    [first],
  ) => first!);
}

function isThere(path: string): boolean {
  try {
    return Deno.statSync(path).isFile;
  } catch {
    // Under su, the runtime folder is another user's.
    return false;
  }
}

/** Reads one of `configPaths`. */
export function readConfig(path: string): ClientConfig {
  const text = readText(path);
  try {
    const json = parseDockerConfig(decodeText(toBytes(text)));
    return { path, text, json, isDockers: path === configPaths()[0] };
  } catch (error) {
    throw new Failure(`cannot use ${path}: ${causeOf(error)}`);
  }
}

/** Writes the JSON back, indented as the file was, unless the file has changed since. */
export function writeConfig(
  { path, text, json }: ClientConfig,
): Promise<boolean> {
  const old = decodeText(toBytes(text));
  const isSame =
    JSON.stringify(json) === JSON.stringify(parseDockerConfig(old));
  const indent = /\n([ \t]+)"/.exec(old)?.[1] ?? "\t";
  return rewriteFile(path, (current) => {
    if (current !== text) {
      throw new Failure(`${path} changed meanwhile, and is left as it is`);
    }
    return isSame ? text : fromText(`${JSON.stringify(json, null, indent)}\n`);
  }, { mode: 0o600 });
}

/** The entries of `credHelpers`, each with the registry that it is for. */
export function helpersOf(
  { json }: ClientConfig,
): { server: string; host?: string; helper: unknown }[] {
  return Object.entries(objectAt(json, "credHelpers")).map((
    [server, helper],
  ) => ({ server, host: registryOf(server), helper }));
}

/** The registries for which a client may have a login in the vault. */
export function namedRegistries(): Set<string> {
  const servers = notedRegistries();
  for (const path of configPaths()) {
    let config: ClientConfig;
    try {
      config = readConfig(path);
    } catch {
      // No client can be using that file.
      continue;
    }
    servers.push(...Object.keys(objectAt(config.json, "auths")));
    // Beside `credsStore` these are `setup`'s own, and they outlast a logout.
    if (textAt(config.json, "credsStore") === HELPER_NAME) continue;
    servers.push(
      ...helpersOf(config).filter(({ helper }) => helper === HELPER_NAME).map((
        { server },
      ) => server),
    );
  }
  return new Set(servers.flatMap((server) => registryOf(server) ?? []));
}
