// Which logins can move into the vault without changing any client's answer.

import { isSamePath, lstatOrNull } from "../base/paths.ts";
import { findOnPath } from "../base/program_path.ts";
import { type Credential, toEntry } from "../credential/entry.ts";
import { isHubExtra, serverOf } from "../credential/registry.ts";
import { nameOf } from "../credential/summary.ts";
import { type Login, loginsOf, objectAt } from "../formats/docker_config.ts";
import {
  type ClientConfig,
  readableConfigs,
  servedLink,
  servedPath,
} from "./configs.ts";
import { isSameLogin } from "./logins.ts";
import {
  hasOtherHelper,
  hasOtherStore,
  HELPER_NAME,
  isDockers,
  listedIn,
  markedIn,
  ownerOfMark,
  storeOf,
  usesNicator,
} from "./marks.ts";

/** A file's logins for one registry. A helper would hide them all, so they move together. */
export interface Group {
  config: ClientConfig;
  host: string;
  logins: Login[];
  /** Why they stay in plain text; missing if they move. */
  why?: string;
}

/** What `setup --docker` is to do. */
export interface MovePlan {
  docker: ClientConfig;
  shared?: ClientConfig;
  configs: ClientConfig[];
  groups: Group[];
  /** Whether nicator is, or can become, Docker's `credsStore`. */
  isStore: boolean;
  /** Why no file is touched at all. */
  whyAlone?: string;
}

/** The vault's login for each registry. */
export type VaultLogins = ReadonlyMap<string, Credential>;

function agree(logins: Login[]): boolean {
  return logins.every(({ credential }) =>
    isSameLogin(credential, logins[0]!.credential)
  );
}

/** Why the file itself keeps them. */
function whyFileKeeps(
  { config, host, logins }: Group,
  isStore: boolean,
): string | undefined {
  if (config.role === "named") {
    return "podman reads only that file while REGISTRY_AUTH_FILE names it, and a helper there would let logout --all empty the vault";
  }
  if (hasOtherHelper(config, host) || hasOtherStore(config)) {
    return "another helper is set for it";
  }
  const flaw = logins.find((login) => login.flaw)?.flaw;
  if (flaw) return flaw;
  if (!agree(logins)) {
    return "two of its spellings have different logins, and the vault keeps only one";
  }
  if (config.role === "docker" && !isStore && serverOf(host) !== host) {
    return "Docker asks a helper about the Hub only through credsStore, which would hide another login";
  }
}

/** Why a login of podman's cannot take a place in the shared file. */
function whyPodmanKeeps(
  { config, host }: Group,
  plan: MovePlan,
): string | undefined {
  const { docker, shared, groups } = plan;
  if (!shared) {
    return "REGISTRY_AUTH_FILE names the file that would have to name nicator";
  }
  const ofHost = groups.filter((group) => group.host === host);
  const podmans = ofHost.filter((group) =>
    ["shared", "primary"].includes(group.config.role)
  );
  if (!agree(podmans.flatMap(({ logins }) => logins))) {
    return "another file of podman's has a different login there, and the vault keeps only one";
  }
  // From the shared file it would also come before these for a job's --authfile.
  const isInFront = config.role === "primary" &&
    [docker, shared].some((later) =>
      hasOtherHelper(later, host) ||
      ofHost.some((group) => group.config === later && group.why)
    );
  if (isInFront) return "another file has another answer for it";
}

/** Why the login that the vault has, or is about to get, must not be replaced. */
function whyVaultKeeps(
  group: Group,
  plan: MovePlan,
  inVault: VaultLogins,
): string | undefined {
  const { config, host, logins } = group;
  const { credential } = logins[0]!;
  const { shared, groups } = plan;
  const coming = groups.slice(0, groups.indexOf(group))
    .find((other) => other.host === host && !other.why)?.logins[0]?.credential;
  const rival = coming ?? inVault.get(host);
  if (!rival || isSameLogin(rival, credential)) return undefined;
  // A new `podman login` replaces the last one, as it would have in its file.
  const isRenewal = ownerOfMark(shared, host) === "podman"
    ? config.role === "primary"
    : rival.username === credential.username;
  if (!coming && !isDockers(host, plan) && isRenewal) return undefined;
  const name = nameOf(toEntry(rival, 0));
  return `a different login for it is in use or in the vault, which keeps only one; to keep this one: nicator remove ${name}, and setup --docker again`;
}

function planWith(
  configs: ClientConfig[],
  { inVault, isStore }: { inVault: VaultLogins; isStore: boolean },
): MovePlan {
  const groups = configs.flatMap((config) =>
    [...Map.groupBy(loginsOf(config.json), ({ host }) => host ?? "a server")]
      .map(([host, logins]): Group => ({ config, host, logins }))
  );
  const shared = configs.find(({ role }) => role === "shared");
  const plan = { docker: configs[0]!, shared, configs, groups, isStore };
  for (const group of groups) {
    group.why = whyFileKeeps(group, isStore) ??
      (group.config === plan.docker
        ? undefined
        : whyPodmanKeeps(group, plan)) ??
      whyVaultKeeps(group, plan, inVault);
  }
  return plan;
}

/** What a plan needs to know of the machine, beyond the clients' files. */
type Machine = { otherServed?: string; craneReadsPodmans?: boolean };

function lookAtMachine({ path }: ClientConfig): Machine {
  const [served] = readableConfigs([{ path: servedPath(), role: "docker" }]);
  // Release 1.1.0 left no link.
  const isOther = served?.text && !isSamePath(served.path, path) &&
    (lstatOrNull(servedLink()) || usesNicator(served));
  return {
    otherServed: isOther ? served.path : undefined,
    craneReadsPodmans: !lstatOrNull(path) && !!findOnPath("crane"),
  };
}

/** Why every file must stay as it is, if so. */
function whyLeftAlone(
  { docker, groups }: MovePlan,
  { otherServed, craneReadsPodmans }: Machine,
): string | undefined {
  if (otherServed && !usesNicator(docker)) {
    return `the vault serves ${otherServed}, and a second Docker config would share its accounts`;
  }
  const kept = groups.filter(({ why }) => why).map(({ config }) => config.role);
  if (craneReadsPodmans && kept.includes("primary")) {
    return `crane reads podman's file only while ${docker.path} is missing, and a login must stay there`;
  }
}

/** Sorts the logins of these files, of which Docker's is the first. */
export function planMoves(
  configs: ClientConfig[],
  inVault: VaultLogins = new Map(),
  machine: Machine = lookAtMachine(configs[0]!),
): MovePlan {
  const docker = configs[0]!;
  let plan = planWith(configs, { inVault, isStore: true });
  // With a `credsStore`, Docker would no longer read a login that stays.
  const hidesLogin = plan.groups.some(({ config, host, why }) =>
    config === docker && why &&
    !objectAt(docker.json, "credHelpers")[serverOf(host)]
  );
  if (hasOtherStore(docker) || (hidesLogin && !storeOf(docker))) {
    plan = planWith(configs, { inVault, isStore: false });
  }
  plan.whyAlone = whyLeftAlone(plan, machine);
  for (const group of plan.groups) group.why ??= plan.whyAlone;
  return plan;
}

/**
 * The vault's logins that Docker had and can no longer reach: editors replace
 * `credsStore`, and skopeo 1.9 drops it. While locked, only the files tell.
 */
export function cutOffFromDocker(
  { docker, shared, configs }: MovePlan,
  inVault?: VaultLogins,
): { host: string; message: string }[] {
  if (storeOf(docker) === HELPER_NAME) return [];
  const marked = configs.flatMap(markedIn);
  const isCutOff = (host: string): boolean =>
    markedIn(docker).includes(host)
      // Docker asks about the Hub under a key that podman would reject.
      ? listedIn(docker).includes(host) &&
        objectAt(docker.json, "credHelpers")[serverOf(host)] !== HELPER_NAME
      : ownerOfMark(shared, host) === "docker" || !marked.includes(host);
  return [...new Set(inVault?.keys() ?? marked)].filter((host) =>
    !isHubExtra(host) && isCutOff(host)
  )
    .map((host) => ({
      host,
      message:
        `Docker cannot reach the vault's login for ${host}, since nicator is not the credsStore in ${docker.path}`,
    }));
}
