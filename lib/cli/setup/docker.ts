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
  stableProgramPath,
} from "../../base/program_path.ts";
import { configPaths, HELPER_NAME, readConfig } from "../../docker/configs.ts";
import {
  installDockerHelper,
  loginsInUse,
  otherHelpers,
  planMoves,
  uninstallDockerHelper,
} from "../../docker/configure.ts";
import { tell } from "../../terminal/output.ts";
import { daemonAt, hasOtherVersion, isUnlocked } from "../../unlock/access.ts";
import {
  findVaultPaths,
  type PathFlags,
  vaultOf,
  type VaultPaths,
  withPathFlags,
} from "../../unlock/vault_paths.ts";
import { usageError } from "../arguments.ts";

/** The name by which the clients look for the helper on the PATH. */
export const DOCKER_PROGRAM = `docker-credential-${HELPER_NAME}`;

/** Refuses what would fail later, before anything is changed. */
export function checkDockerSetup(paths: VaultPaths, gitFlags: PathFlags): void {
  const clients = findVaultPaths({});
  const isElsewhere = (own: VaultPaths): boolean =>
    own.socket !== clients.socket ||
    !isSamePath(vaultOf(own), vaultOf(clients));
  if (isElsewhere(paths) || isElsewhere(findVaultPaths(gitFlags))) {
    throw usageError(
      "Docker cannot pass -c or -s to its helper, as this call or git's helper line does; set NICATOR_CREDENTIALS and NICATOR_SOCKET to the same paths",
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
    foldersOnPath().some((own) => isSamePath(own, folder));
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
        cure: `export PATH=${
          shellWord(folder)
        }:"$PATH"; nicator setup --docker`,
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
    const cure = "nicator unlock && nicator setup --docker";
    if (!await isUnlocked(paths)) {
      throw new Failure("the vault is locked", { cure });
    }
    if (await hasOtherVersion(paths)) {
      throw new Failure("the daemon is of another version of nicator", {
        cure,
      });
    }
  } catch (error) {
    const { message, cure } = failureOf(error);
    tell(`Docker's config is left as it is: ${message}`, cure);
    return false;
  }
  const configs = configPaths().map(readConfig);
  const moves = planMoves(configs, await loginsInUse(daemonAt(paths), configs));
  const others = otherHelpers(configs);
  const files = await installDockerHelper(daemonAt(paths), moves);
  for (const { config, moving } of moves) {
    const hosts = [...new Set(moving.map(({ host }) => host))];
    if (hosts.length > 0) {
      tell(
        `moved the logins for ${
          hosts.join(", ")
        } from ${config.path} into the vault`,
      );
    }
  }
  tell(
    files.length > 0
      ? `made nicator the helper for registries in ${files.join(" and ")}`
      : "the configs of Docker and podman need no change",
  );
  for (const other of others) {
    tell(`left ${other} alone; it still answers in nicator's place`);
  }
  const left = moves.flatMap((move) => move.left);
  for (const { name, path, why } of left) {
    tell(`the login for ${name} stays in ${path}, in plain text: ${why}`);
  }
  if (left.some(({ isUnread }) => !isUnread)) {
    tell(
      "to keep that working, nicator is the helper only for some registries, and a new login may go into plain text; log out there, and run this again",
    );
  }
  return left.length === 0;
}

/** `setup --undo`, for Docker. */
export async function undoDocker(paths: VaultPaths): Promise<void> {
  const files = await uninstallDockerHelper();
  if (files.length === 0) return;
  tell(
    `took nicator out of ${
      files.join(" and ")
    }; any logins stay in the vault, so log in again, or copy them into the auths there`,
    withPathFlags(paths, "nicator export --format docker"),
  );
}
