// Making nicator the helper of Docker, podman and skopeo, and taking that back.

import { lstatOrNull } from "../base/paths.ts";
import { readText } from "../base/text_file.ts";
import type { Credential } from "../credential/entry.ts";
import {
  REGISTRY_PROTOCOL,
  registryOf,
  serverOf,
} from "../credential/registry.ts";
import {
  type JsonObject,
  keyOf,
  type Login,
  loginsOf,
  objectAt,
  SECRET_FIELDS,
  textAt,
} from "../formats/docker_config.ts";
import type { OpenVault } from "../vault/operations.ts";
import {
  type ClientConfig,
  configPaths,
  HELPER_NAME,
  helpersOf,
  readConfig,
  writeConfig,
} from "./configs.ts";
import { isSameLogin, loginInVault, storeLogin } from "./logins.ts";
import { dropInPath, otherHelperSetting, writeDropIn } from "./podman.ts";

/** A login that stays in plain text, because moving it could stop it working. */
export interface LeftLogin {
  path: string;
  name: string;
  why: string;
  /** Another helper answers for its registry, so no client reads it. */
  isUnread: boolean;
}

/** What to do with one file. */
export interface Move {
  config: ClientConfig;
  moving: Login[];
  left: LeftLogin[];
}

function otherStoreOf({ json, isDockers }: ClientConfig): string | undefined {
  const store = isDockers && textAt(json, "credsStore");
  return store && store !== HELPER_NAME ? store : undefined;
}

function hasOtherHelper(config: ClientConfig, host?: string): boolean {
  return helpersOf(config).some((own) =>
    own.host === host && own.helper !== HELPER_NAME
  );
}

/** The vault's logins that some client gets already, for hosts that also have one in a file. */
export async function loginsInUse(
  vault: OpenVault,
  configs: ClientConfig[],
): Promise<Credential[]> {
  const hosts = configs.flatMap(({ json }) => loginsOf(json)).flatMap((
    { host },
  ) => host ?? []);
  const asked = [...new Set(hosts)].filter((host) =>
    configs.some((config) => asksNicator(config, host))
  );
  return (await Promise.all(asked.map((host) => loginInVault(vault, host))))
    .flatMap((login) => login ?? []);
}

/** Sorts each file's logins into those that can move and those that cannot. */
export function planMoves(
  configs: ClientConfig[],
  inUse: Credential[] = [],
): Move[] {
  const chosen = new Map(inUse.map((login) => [login.host, login]));
  return configs.map((config) => {
    const move: Move = { config, moving: [], left: [] };
    for (
      const [host, logins] of Map.groupBy(
        loginsOf(config.json),
        (login) => login.host,
      )
    ) {
      // A file that asks nicator for this host no longer reads its own login.
      const earlier = asksNicator(config, host!) ? undefined : chosen.get(host);
      const isUnread = hasOtherHelper(config, host);
      // A helper would hide all of a host's logins, so they move together.
      const why = isUnread || otherStoreOf(config)
        ? "another helper is set for it"
        : earlier && !isSameLogin(earlier, logins[0]!.credential)
        ? "another client has a different login there, and the vault keeps only one"
        : logins.find(({ flaw }) => flaw)?.flaw;
      if (why) {
        move.left.push({
          path: config.path,
          name: host ?? "a server",
          why,
          isUnread,
        });
      } else {
        move.moving.push(...logins);
        if (!chosen.has(host)) chosen.set(host, logins[0]!.credential);
      }
    }
    return move;
  });
}

/** The helpers of other programs, which `setup` leaves alone. */
export function otherHelpers(configs: ClientConfig[]): string[] {
  const podman = otherHelperSetting();
  return configs.flatMap((config) => [
    ...otherStoreOf(config)
      ? [`the credsStore '${otherStoreOf(config)}' in ${config.path}`]
      : [],
    ...helpersOf(config).filter(({ helper }) => helper !== HELPER_NAME)
      .map(({ host, helper }) =>
        `the helper '${helper}' for ${host} in ${config.path}`
      ),
  ]).concat(podman ? `the credential-helpers in ${podman}` : []);
}

function asksNicator(config: ClientConfig, host: string): boolean {
  return textAt(config.json, "credsStore") === HELPER_NAME ||
    helpersOf(config).some((own) =>
      own.host === host && own.helper === HELPER_NAME
    );
}

/** Stores the logins so that the one in use comes last. The others stay in the history. */
async function storeLogins(
  vault: OpenVault,
  { config, moving }: Move,
): Promise<void> {
  for (const [host, logins] of Map.groupBy(moving, (login) => login.host!)) {
    const inUse = asksNicator(config, host) && await loginInVault(vault, host);
    for (const { credential } of logins.toReversed()) {
      await storeLogin(vault, credential);
    }
    if (inUse) await storeLogin(vault, inUse);
  }
}

/** Takes the moved secrets out of the JSON, and names nicator for these registries. */
function edit({ config, moving, left }: Move, hosts: string[]): void {
  const { json } = config;
  const auths = objectAt(json, "auths");
  for (const { server } of moving) {
    // The empty entry stays, as Docker leaves one after a login.
    const fields = Object.entries(auths[server] as JsonObject);
    auths[server] = Object.fromEntries(
      fields.filter(([key]) => !SECRET_FIELDS.includes(key.toLowerCase())),
    );
  }
  if (otherStoreOf(config)) return;
  const helpers = objectAt(json, "credHelpers");
  for (const host of hosts) {
    if (
      hasOtherHelper(config, host) || left.some(({ name }) => name === host)
    ) continue;
    // Docker and podman spell the Hub differently.
    helpers[host] = helpers[serverOf(host)] = HELPER_NAME;
    if (config.isDockers) {
      json[keyOf(json, "auths")] = auths;
      if (!Object.keys(auths).some((server) => registryOf(server) === host)) {
        auths[serverOf(host)] = {};
      }
    }
  }
  if (Object.keys(helpers).length > 0) {
    json[keyOf(json, "credHelpers")] = helpers;
  }
  // With a credsStore, Docker would no longer read the logins that are left.
  if (config.isDockers && left.every(({ isUnread }) => isUnread)) {
    json[keyOf(json, "credsStore")] = HELPER_NAME;
  }
}

/** Carries the moves out: into the vault first, then out of the files. Names the files that changed. */
export async function installDockerHelper(
  vault: OpenVault,
  moves: Move[],
): Promise<string[]> {
  for (const move of moves) await storeLogins(vault, move);
  const known = (await vault.perform("list", { erased: false }))
    .filter(({ protocol }) => protocol === REGISTRY_PROTOCOL).map(({ host }) =>
      host
    );
  const changed: string[] = [];
  for (const move of moves) {
    edit(
      move,
      move.config.isDockers ? known : move.moving.map(({ host }) => host!),
    );
    if (await writeConfig(move.config)) changed.push(move.config.path);
  }
  // The drop-in puts the vault before all that the files say about a registry.
  const hidesNothing = !otherHelperSetting() &&
    moves.every(({ config, left }) =>
      left.every(({ isUnread }) => isUnread) &&
      !known.some((host) => hasOtherHelper(config, host))
    );
  if (hidesNothing && await writeDropIn(known)) changed.push(dropInPath());
  return changed;
}

function namesNicator(path: string): boolean {
  try {
    return readText(path).includes(`"${HELPER_NAME}"`);
  } catch {
    // Such as root's, after `sudo docker login`. The user's clients cannot read it either.
    return false;
  }
}

/** Takes nicator out of the clients' files, and names those that had it. */
export async function uninstallDockerHelper(): Promise<string[]> {
  const changed: string[] = [];
  if (lstatOrNull(dropInPath())) {
    Deno.removeSync(dropInPath());
    changed.push(dropInPath());
  }
  for (const path of configPaths().filter(namesNicator)) {
    const config = readConfig(path);
    const { json } = config;
    const helpers = objectAt(json, "credHelpers");
    const ours = helpersOf(config).filter(({ helper }) =>
      helper === HELPER_NAME
    );
    for (const { server } of ours) delete helpers[server];
    if (ours.length > 0 && Object.keys(helpers).length === 0) {
      delete json[keyOf(json, "credHelpers")];
    }
    if (textAt(json, "credsStore") === HELPER_NAME) {
      delete json[keyOf(json, "credsStore")];
    }
    if (await writeConfig(config)) changed.push(path);
  }
  return changed;
}
