// What the helper must know of the clients' files, and what it keeps in step.

import { Failure, failureOf } from "../base/failure.ts";
import { tryLockName, waitForLock } from "../base/file_lock.ts";
import { makeFolders } from "../base/ownership.ts";
import { folderOf, isSamePath, lstatOrNull } from "../base/paths.ts";
import { variable } from "../base/runtime.ts";
import { rewriteFile } from "../base/text_file.ts";
import type { Credential } from "../credential/entry.ts";
import {
  isHubExtra,
  REGISTRY_PROTOCOL,
  registryOf,
} from "../credential/registry.ts";
import { advise } from "../unlock/advice.ts";
import type { VaultPaths } from "../unlock/vault_paths.ts";
import {
  configPaths,
  dropInPath,
  notedRegistries,
  readableConfigs,
  readConfig,
  servedPath,
  writeConfig,
} from "./configs.ts";
import {
  asksNicator,
  hasOtherAnswer,
  hasOtherHelper,
  HELPER_NAME,
  isDockers,
  listedIn,
  mark,
  markedIn,
  ownerOfMark,
  type Pair,
  storeOf,
  unmark,
} from "./marks.ts";

function readPair(): Pair {
  if (!variable("HOME")) return {};
  const files = configPaths([]).filter(({ role }) => role !== "named");
  return Object.fromEntries(
    readableConfigs(files).map((config) => [config.role, config]),
  );
}

/** The registries for which a client may have a login in the vault. */
export function namedRegistries(): string[] {
  return readableConfigs().flatMap((config) => [
    ...config.role === "docker" ? listedIn(config) : [],
    // Beside `credsStore` the marks are `setup`'s own, and they outlast a logout.
    ...storeOf(config) === HELPER_NAME ? [] : markedIn(config),
  ]).concat(notedRegistries());
}

/**
 * Whether the vault's login would jump the queue. podman reads the shared file
 * before Docker's, so a mark that passes Docker's login on must give way where
 * this caller's Docker config is another one, or has another answer by now.
 */
export function mustGiveWay(host: string): boolean {
  const { docker, shared } = readPair();
  if (!docker || ownerOfMark(shared, host) !== "docker") return false;
  if (hasOtherHelper(docker, host)) return true;
  if (asksNicator(docker, host)) return false;
  return hasOtherAnswer(docker, host) || !isSamePath(docker.path, servedPath());
}

/** Whether the login came from podman alone, so that no logout would have reached it. */
export function isPodmans(host: string): boolean {
  const { docker, shared } = readPair();
  // Through the drop-in of 1.1.0, podman's own logout comes here too.
  return ownerOfMark(shared, host) === "podman" && !lstatOrNull(dropInPath()) &&
    !isDockers(host, { docker, shared });
}

/**
 * Has podman follow a login or a logout of Docker's. That goes into the shared
 * file, since Docker is about to overwrite its own. Throws if it cannot.
 */
export async function keepInStep(
  host: string,
  { isLoggedIn }: { isLoggedIn: boolean },
): Promise<void> {
  if (!variable("HOME")) return;
  const hasDropIn = !!lstatOrNull(dropInPath());
  if (hasDropIn && !isLoggedIn) {
    const note = `# registry: ${host}\n`;
    await rewriteFile(dropInPath(), (text) => text.replace(note, ""), {
      mode: 0o600,
    });
  }
  const { docker, shared: before } = readPair();
  const isStore = !!docker && storeOf(docker) === HELPER_NAME;
  // podman ignores a `credsStore`, but follows a mark in Docker's config.
  const isSeen = isDockers(host, { docker }) &&
    markedIn(docker!).includes(host);
  const isWanted = isLoggedIn && !isSeen && !isHubExtra(host) &&
    (hasDropIn || isStore);
  const owner = ownerOfMark(before, host);
  // A login that did not come through Docker's config came through this very mark.
  if (!isWanted && (!owner || (isLoggedIn && !isSeen))) return;
  // A mark would hide the other login.
  if (!before || (isWanted && hasOtherAnswer(before, host))) {
    throw new Failure(`podman may not see the login for ${host} yet`, {
      cure: ["setup", "--docker"],
    });
  }
  makeFolders(folderOf(before.path), 0o700);
  using _lock = await waitForLock(`${before.path}.nicator-lock`, tryLockName);
  const shared = readConfig(before);
  unmark(shared, (key) => registryOf(key) === host);
  if (isWanted) mark(shared, host, { isPassedOn: isStore });
  await writeConfig(shared);
}

/** Has podman see a registry's login that the user added or restored. */
export async function nameForPodman(
  paths: VaultPaths,
  { protocol, host }: Credential,
): Promise<void> {
  if (protocol !== REGISTRY_PROTOCOL || ownerOfMark(readPair().shared, host!)) {
    return;
  }
  await keepInStep(host!, { isLoggedIn: true }).catch((error) => {
    const { message, cure } = failureOf(error);
    advise(paths, message, cure);
  });
}
