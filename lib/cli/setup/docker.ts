// The part of `setup` that concerns Docker, podman and skopeo.

import { Failure, failureOf } from "../../base/failure.ts";
import { home } from "../../base/home.ts";
import { makeFolders } from "../../base/ownership.ts";
import {
  folderOf,
  isSamePath,
  lstatOrNull,
  resolved,
  shellWord,
} from "../../base/paths.ts";
import {
  findOnPath,
  foldersOnPath,
  manualPage,
  stableProgramPath,
} from "../../base/program_path.ts";
import { variable } from "../../base/runtime.ts";
import { HUB, serverOf } from "../../credential/registry.ts";
import {
  configPaths,
  readableConfigs,
  readConfig,
} from "../../docker/configs.ts";
import {
  installDockerHelper,
  uninstallDockerHelper,
} from "../../docker/configure.ts";
import { loginsInVault } from "../../docker/logins.ts";
import {
  hasOtherStore,
  HELPER_NAME,
  markedIn,
  ownerOfMark,
  storeOf,
} from "../../docker/marks.ts";
import {
  cutOffFromDocker,
  type MovePlan,
  planMoves,
  type VaultLogins,
} from "../../docker/plan.ts";
import { namedRegistries } from "../../docker/upkeep.ts";
import { loginsOf } from "../../formats/docker_config.ts";
import { hasOtherVersion, isUnlocked } from "../../lifecycle/daemon.ts";
import { tell } from "../../terminal/output.ts";
import { advise } from "../../unlock/advice.ts";
import { daemonAt } from "../../unlock/daemon_vault.ts";
import {
  findVaultPaths,
  vaultOf,
  type VaultPaths,
} from "../../unlock/vault_paths.ts";
import { usageError } from "../arguments.ts";

/** The name by which the clients look for the helper on the PATH. */
export const DOCKER_PROGRAM = `docker-credential-${HELPER_NAME}`;

/** Refuses what would fail later, before anything is changed. */
export function checkDockerSetup(paths: VaultPaths): void {
  // The clients pass no flags. Their helper finds these in git's line.
  const clients = findVaultPaths({}, paths.flags);
  if (
    paths.socket !== clients.socket ||
    !isSamePath(vaultOf(paths), vaultOf(clients))
  ) {
    throw usageError(
      "Docker cannot pass -c or -s to its helper, which would find another vault or socket; set NICATOR_CREDENTIALS and NICATOR_SOCKET to the same paths, in your shell's profile too",
    );
  }
  configPaths().forEach(readConfig);
}

/** Links the program under Docker's name if no such link is on the PATH. */
function provideProgram(): void {
  if (findOnPath(DOCKER_PROGRAM)) return;
  const program = stableProgramPath();
  const folders = [folderOf(program), `${home()}/.local/bin`];
  const isOnPath = (folder: string): boolean =>
    foldersOnPath().some((other) => isSamePath(other, folder));
  for (const folder of [...folders.filter(isOnPath), ...folders]) {
    const link = `${folder}/${DOCKER_PROGRAM}`;
    if (!isSamePath(link, program)) {
      try {
        makeFolders(folder, 0o755);
        // A link to an installation that is gone.
        if (lstatOrNull(resolved(link))?.isSymlink) Deno.removeSync(link);
        Deno.symlinkSync(program, link);
      } catch {
        continue;
      }
      tell(`linked ${link} to nicator`);
    }
    if (findOnPath(DOCKER_PROGRAM)) return;
    throw new Failure(
      `Docker will not find ${link}, since that folder is not on the PATH`,
      {
        cure: {
          parts: [`export PATH=${shellWord(folder)}:"$PATH"; `, [
            "setup",
            "--docker",
          ]],
        },
      },
    );
  }
  throw new Failure(
    `Docker will not find ${DOCKER_PROGRAM}, and setup cannot make that link`,
    {
      cure: `sudo ln -s ${shellWord(program)} /usr/local/bin/${DOCKER_PROGRAM}`,
    },
  );
}

/** Moves the logins and makes nicator the helper. False if any stays in plain text. */
export async function configureDocker(paths: VaultPaths): Promise<boolean> {
  try {
    provideProgram();
    const cure = { parts: [["unlock"], " && ", ["setup", "--docker"]] };
    if (!await isUnlocked(paths.socket, vaultOf(paths))) {
      throw new Failure("the vault is locked", { cure });
    }
    if (await hasOtherVersion(paths.socket)) {
      throw new Failure("the daemon is of another version of nicator", {
        cure,
      });
    }
  } catch (error) {
    const { message, cure } = failureOf(error);
    advise(paths, `Docker's config is left as it is: ${message}`, cure);
    return false;
  }
  const inVault = await loginsInVault(daemonAt(paths));
  const plan = planMoves(configPaths().map(readConfig), inVault);
  if (plan.whyAlone) {
    tell(`the clients' files are left as they are: ${plan.whyAlone}`);
  } else {
    const known = [...namedRegistries(), ...plan.configs.flatMap(markedIn)];
    const files = await installDockerHelper(daemonAt(paths), { plan, inVault });
    tellOfMoves(plan, { files, inVault });
    for (const { message } of cutOffFromDocker(plan)) tell(message);
    tellOfNewlyNamed(plan, known);
  }
  const left = plan.groups.filter(({ why }) => why);
  for (const { host, config, why } of left) {
    tell(
      `the login for ${host} stays in ${config.path}, in plain text${
        why === plan.whyAlone ? "" : `: ${why}`
      }`,
    );
  }
  return left.length === 0 && !plan.whyAlone;
}

/** Says what changed, and each way in which a client may now act otherwise. */
function tellOfMoves(
  { docker, shared, groups, isStore }: MovePlan,
  { files, inVault }: { files: string[]; inVault: VaultLogins },
): void {
  for (
    const [{ path }, ofFile] of Map.groupBy(
      groups.filter(({ why }) => !why),
      ({ config }) => config,
    )
  ) {
    tell(
      `moved the logins for ${
        ofFile.map(({ host }) => host).join(", ")
      } from ${path} into the vault`,
    );
  }
  tell(
    files.length > 0
      ? `made nicator the helper for registries, by changing ${
        files.join(" and ")
      }`
      : "the configs of Docker and podman need no change",
  );
  if (hasOtherStore(docker)) {
    tell(
      `left the credsStore '${
        storeOf(docker)
      }' in ${docker.path} alone, so Docker's new logins go there`,
    );
  } else if (!isStore) {
    tell(
      "a credsStore would hide a login that stays, so Docker keeps a login to a new registry in plain text too",
    );
  }
  const moved = groups.filter(({ why }) => !why).map(({ host }) => host);
  const podmans = new Set(
    [...inVault.keys(), ...moved].filter((host) =>
      ownerOfMark(shared, host) === "podman"
    ),
  );
  for (const { config, host, logins, why } of groups) {
    if (config !== docker || why) continue;
    const odd = logins.map(({ server }) => server).filter((server) =>
      server !== serverOf(host)
    );
    // Docker knows the Hub by one spelling only, and logs out of none with a path.
    if (host === HUB && odd.length === logins.length) podmans.add(host);
    else if (odd.some((server) => /[^/]\/(?!\/)/.test(server))) {
      tell(
        `docker logout now erases the login for ${host}, which it missed under its old spelling`,
      );
    }
  }
  if (podmans.size > 0) {
    tell(
      `Docker and jobs may share podman's login for ${
        [...podmans].join(", ")
      }, and docker login replaces it; podman logout does not reach it, but nicator remove docker://${
        [...podmans][0]
      } does`,
    );
  }
  tell(
    variable("DOCKER_CONFIG")
      ? "while DOCKER_CONFIG is set, podman takes Docker's file for its own, so it logs in and out as Docker does: in the vault, for a whole registry; run this again after any login or logout"
      : "a new podman login goes to podman's own file; doctor finds it",
  );
  const page = manualPage("docker.md");
  tell(
    `under sudo, with cron's PATH, or where config.json is mounted into a container, a client cannot reach these logins; ${page} has the ways round that`,
  );
}

/** A login may be in the vault from an import, or because another helper took its logout. */
function tellOfNewlyNamed(
  { configs, groups }: MovePlan,
  known: string[],
): void {
  for (const host of new Set(configs.flatMap(markedIn))) {
    const isMoved = groups.some((group) => group.host === host && !group.why);
    if (isMoved || known.includes(host)) continue;
    tell(
      `clients now get the vault's login for ${host}, which no file named; to erase it: nicator remove docker://${host}`,
    );
  }
}

/** Mentions `--docker` if a client has logins in plain text. */
export function mentionDocker(paths: VaultPaths): void {
  const config = readableConfigs().find(({ json }) =>
    loginsOf(json).length > 0
  );
  if (!config) return;
  advise(
    paths,
    `${config.path} holds logins in plain text`,
    ["setup", "--docker"],
  );
}

/** `setup --undo`, for Docker. */
export async function undoDocker(paths: VaultPaths): Promise<void> {
  const files = await uninstallDockerHelper();
  if (files.length === 0) return;
  advise(
    paths,
    `took nicator out of ${
      files.join(" and ")
    }; any logins stay in the vault, so log in again, or copy them into the auths there`,
    ["export", "--format", "docker"],
  );
}
