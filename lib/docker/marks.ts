// What a client's file says about a registry, and nicator's marks in it.
//
// A mark is a key of `credHelpers`. Beside it, an empty entry in `auths` says
// that the login is this file's own, as Docker leaves one after each login. A
// mark in podman's shared file without one only passes Docker's login on.

import {
  HUB,
  HUB_HOSTS,
  registryOf,
  serverOf,
} from "../credential/registry.ts";
import {
  type JsonObject,
  keyOf,
  loginsOf,
  objectAt,
  textAt,
} from "../formats/docker_config.ts";
import type { ClientConfig } from "./configs.ts";

/** What `credsStore` and `credHelpers` call this helper. */
export const HELPER_NAME = "nicator";

/** Docker's config and podman's shared file, as far as they are at hand. */
export type Pair = { docker?: ClientConfig; shared?: ClientConfig };

/** The clients compare a key of `credHelpers` exactly, so each spelling needs its own. */
function namesOf(host: string): string[] {
  return host === HUB ? HUB_HOSTS : [host];
}

function helpersOf({ json }: ClientConfig): [string, unknown][] {
  return Object.entries(objectAt(json, "credHelpers"));
}

/** The `credsStore`, which only Docker's config has. */
export function storeOf({ json, role }: ClientConfig): string {
  return role === "docker" ? textAt(json, "credsStore") : "";
}

/** Whether that is another program. */
export function hasOtherStore(config: ClientConfig): boolean {
  return !["", HELPER_NAME].includes(storeOf(config));
}

/** Whether a client asks another helper for the registry. */
export function hasOtherHelper(config: ClientConfig, host: string): boolean {
  const keys = [...namesOf(host), serverOf(host)];
  return helpersOf(config).some(([key, helper]) =>
    helper !== HELPER_NAME && keys.includes(key)
  );
}

/** Whether the file has a login of its own for the registry, or another helper. */
export function hasOtherAnswer(config: ClientConfig, host: string): boolean {
  return hasOtherHelper(config, host) ||
    loginsOf(config.json).some((login) => login.host === host);
}

/** The registries that the file has a mark for. */
export function markedIn(config: ClientConfig): string[] {
  return helpersOf(config).flatMap(([key, helper]) =>
    helper === HELPER_NAME && registryOf(key) || []
  );
}

/** The registries that the file has an entry in `auths` for, empty or not. */
export function listedIn({ json }: ClientConfig): string[] {
  return Object.keys(objectAt(json, "auths")).flatMap((key) =>
    registryOf(key) ?? []
  );
}

/** Whether a client that reads the file may run nicator. */
export function usesNicator(config: ClientConfig): boolean {
  return storeOf(config) === HELPER_NAME || markedIn(config).length > 0;
}

/** Whether a client that reads the file may ask nicator about the registry. */
export function asksNicator(config: ClientConfig, host: string): boolean {
  return storeOf(config) === HELPER_NAME || markedIn(config).includes(host);
}

/** Whose login a mark in the shared file stands for; undefined if there is no mark. */
export function ownerOfMark(
  shared: ClientConfig | undefined,
  host: string,
): "podman" | "docker" | undefined {
  if (!shared || !markedIn(shared).includes(host)) return undefined;
  return listedIn(shared).includes(host) ? "podman" : "docker";
}

/**
 * Whether the vault's login for the registry is Docker's, be it podman's too.
 * The shared file still tells once an editor has replaced the `credsStore`.
 */
export function isDockers(host: string, { docker, shared }: Pair): boolean {
  return ownerOfMark(shared, host) === "docker" ||
    (!!docker && asksNicator(docker, host) && listedIn(docker).includes(host));
}

/** Edits the object in a field. It is made only if it gets something, and goes if it loses all. */
export function editField(
  { json }: ClientConfig,
  field: "auths" | "credHelpers",
  change: (object: JsonObject) => void,
): void {
  const object = objectAt(json, field);
  const hadAny = Object.keys(object).length > 0;
  change(object);
  if (Object.keys(object).length > 0) json[keyOf(json, field)] = object;
  else if (hadAny) delete json[keyOf(json, field)];
}

/** Names nicator for the registry, also under the spellings that the file has for it. */
export function mark(
  config: ClientConfig,
  host: string,
  { isPassedOn = false } = {},
): void {
  const servers = Object.keys(objectAt(config.json, "auths")).filter((key) =>
    registryOf(key) === host
  );
  // `podman --remote` rejects a key with a scheme.
  const names = servers.map((server) =>
    server.replace(/^https?:\/\/|\/.*/gi, "")
  );
  editField(config, "credHelpers", (helpers) => {
    for (const key of [...namesOf(host), ...names]) {
      helpers[key] ??= HELPER_NAME;
    }
  });
  if (isPassedOn || servers.length > 0) return;
  const server = config.role === "docker" ? serverOf(host) : host;
  editField(config, "auths", (auths) => auths[server] = {});
}

/** Takes out the marks whose key fits. In podman's files, their empty entries go too. */
export function unmark(
  config: ClientConfig,
  fits: (key: string) => boolean = () => true,
): void {
  const keys = helpersOf(config).flatMap(([key, helper]) =>
    helper === HELPER_NAME && fits(key) ? key : []
  );
  editField(
    config,
    "credHelpers",
    (helpers) => keys.forEach((key) => delete helpers[key]),
  );
  if (config.role === "docker") return;
  const hosts = keys.map(registryOf);
  const inUse = loginsOf(config.json).map(({ server }) => server);
  editField(config, "auths", (auths) => {
    for (const key of Object.keys(auths)) {
      if (hosts.includes(registryOf(key)) && !inUse.includes(key)) {
        delete auths[key];
      }
    }
  });
}
