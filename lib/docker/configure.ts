// Making nicator the helper of Docker, podman and skopeo, and taking that back.

import { makeFolders } from "../base/ownership.ts";
import {
  folderOf,
  isSamePath,
  lstatOrNull,
  removeIfThere,
} from "../base/paths.ts";
import { readText } from "../base/text_file.ts";
import { isHubExtra, registryOf } from "../credential/registry.ts";
import {
  type JsonObject,
  keyOf,
  SECRET_FIELDS,
} from "../formats/docker_config.ts";
import type { OpenVault } from "../vault/operations.ts";
import {
  checkEditable,
  type ClientConfig,
  configPaths,
  dropInPath,
  isEdited,
  notedRegistries,
  readConfig,
  servedLink,
  servedPath,
  writeConfig,
} from "./configs.ts";
import { storeLogin } from "./logins.ts";
import {
  asksNicator,
  editField,
  hasOtherAnswer,
  hasOtherStore,
  HELPER_NAME,
  isDockers,
  listedIn,
  mark,
  markedIn,
  ownerOfMark,
  storeOf,
  unmark,
} from "./marks.ts";
import type { Group, MovePlan, VaultLogins } from "./plan.ts";

/** Takes moved secrets out of their file. Docker's keeps the entry, as after a login. */
function takeOut({ config, logins }: Group): void {
  editField(config, "auths", (auths) => {
    for (const { server } of logins) {
      const fields = Object.entries(auths[server] as JsonObject);
      auths[server] = Object.fromEntries(
        fields.filter(([key]) => !SECRET_FIELDS.includes(key.toLowerCase())),
      );
      if (config.role !== "docker") delete auths[server];
    }
  });
}

/** Names nicator for one of the vault's registries, in the file whose login it is. */
function markRegistry(plan: MovePlan, host: string): void {
  const { docker, shared, configs, groups } = plan;
  const moved = groups.filter((group) => group.host === host && !group.why);
  const owner = ownerOfMark(shared, host);
  const isPodmans = owner === "podman" ||
    moved.some(({ config }) => config !== docker) ||
    configs.some((config) =>
      config.role === "primary" && markedIn(config).includes(host)
    );
  // Docker also takes a login that it has just given up, or that is nobody's.
  const goesToDocker = isDockers(host, plan) ||
    ((!hasOtherStore(docker) || asksNicator(docker, host)) &&
      (!isPodmans || listedIn(docker).includes(host)));
  if (goesToDocker && !hasOtherAnswer(docker, host)) {
    mark(docker, host);
    if (owner === "docker") unmark(shared!, (key) => registryOf(key) === host);
  }
  const isUnnamed = !goesToDocker && shared && !hasOtherAnswer(docker, host) &&
    !hasOtherAnswer(shared, host);
  if (shared && (isPodmans || isUnnamed)) mark(shared, host);
}

/** Edits the files' JSON for the plan, and converts the layout of release 1.1.0. */
function edit(plan: MovePlan, hosts: string[]): void {
  const { docker, configs, groups, isStore } = plan;
  groups.filter(({ why }) => !why).forEach(takeOut);
  for (const host of hosts) markRegistry(plan, host);
  if (isStore) {
    docker.json[keyOf(docker.json, "credsStore")] = HELPER_NAME;
    unmark(docker, (key) => key.includes("://") || isHubExtra(key));
  }
  for (const config of configs) {
    if (config.role === "primary" && plan.shared) unmark(config);
    if (config.role !== "named") continue;
    // Without the drop-in, a podman that reads only this file would lose these.
    for (const host of notedRegistries()) {
      if (hosts.includes(host) && !hasOtherAnswer(config, host)) {
        mark(config, host);
      }
    }
  }
}

async function writeAllEdited(configs: ClientConfig[]): Promise<string[]> {
  const changed: string[] = [];
  for (const config of configs) {
    if (await writeConfig(config)) changed.push(config.path);
  }
  if (lstatOrNull(dropInPath())) {
    Deno.removeSync(dropInPath());
    changed.push(dropInPath());
  }
  return changed;
}

/**
 * Carries the plan out, and names the files that changed. A login goes into the
 * vault, is then named, and only then leaves podman's file, so a crash hides none.
 */
export async function installDockerHelper(
  vault: OpenVault,
  { plan, inVault }: { plan: MovePlan; inVault: VaultLogins },
): Promise<string[]> {
  const moving = plan.groups.filter(({ why }) => !why);
  const hosts = new Set([...inVault.keys(), ...moving.map(({ host }) => host)]);
  edit(plan, [...hosts].filter((host) => !isHubExtra(host)));
  plan.configs.filter(isEdited).forEach(checkEditable);
  for (const { logins } of moving) {
    await storeLogin(vault, logins[0]!.credential);
  }
  makeFolders(folderOf(servedLink()), 0o700);
  removeIfThere(servedLink());
  Deno.symlinkSync(plan.docker.path, servedLink());
  return await writeAllEdited(plan.configs);
}

/** Takes nicator out of the clients' files, and names those that had it. */
export async function uninstallDockerHelper(): Promise<string[]> {
  const files = configPaths();
  if (!files.some(({ path }) => isSamePath(path, servedPath()))) {
    files.push({ path: servedPath(), role: "docker" });
  }
  // One that cannot be read, such as root's after `sudo docker login`, has no say.
  const configs = files.filter(({ path }) => mentionsNicator(path)).map(
    readConfig,
  );
  for (const config of configs) {
    unmark(config);
    if (storeOf(config) === HELPER_NAME) {
      delete config.json[keyOf(config.json, "credsStore")];
    }
  }
  configs.filter(isEdited).forEach(checkEditable);
  const changed = await writeAllEdited(configs);
  removeIfThere(servedLink());
  return changed;
}

function mentionsNicator(path: string): boolean {
  try {
    return readText(path).includes(`"${HELPER_NAME}"`);
  } catch {
    return false;
  }
}
