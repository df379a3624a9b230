// Installing helper.sh, which the fast line sources.

import template from "./helper.sh" with { type: "text" };
import { fromText } from "../base/bytes.ts";
import { home } from "../base/home.ts";
import { outerUid } from "../base/outer_user.ts";
import { rightfulOwner } from "../base/ownership.ts";
import { shellWord } from "../base/paths.ts";
import { stableProgramPath } from "../base/program_path.ts";
import { runShell } from "../base/shell.ts";
import { readText, rewriteFile } from "../base/text_file.ts";
import { VERSION } from "../base/version.ts";
import { defaultSocket } from "../daemon/socket.ts";
import type { VaultPaths } from "../unlock/vault_paths.ts";

/** Where the script lies below HOME. The helper line has this path in it. */
export const SCRIPT_BELOW_HOME = ".local/share/nicator/helper.sh";

/** The installed script. */
export function scriptPath(): string {
  return `${home()}/${SCRIPT_BELOW_HOME}`;
}

/** Writes the script, for this user and this installation. */
export async function installScript(): Promise<void> {
  const path = scriptPath();
  const blanks: Record<string, string> = {
    VERSION,
    SOCKET: defaultSocket(rightfulOwner(path) || outerUid()),
    PROGRAM: shellWord(stableProgramPath()),
  };
  const text = template.replace(/@([A-Z]+)@/g, (_, name) => blanks[name]!);
  await rewriteFile(path, () => fromText(text), { mode: 0o644 });
}

/** Renews a script that an older release wrote. */
export async function renewScript(): Promise<void> {
  const release = /script of nicator ([\d.]+)\./.exec(readText(scriptPath()))
    ?.[1];
  const padded = (version: string): string =>
    version.replace(/\d+/g, (part) => part.padStart(6, "0"));
  if (release && padded(release) < padded(VERSION)) await installScript();
}

/** Whether the installed script would leave the request to git's cache client. */
export function scriptSeesDaemon({ socket, namedVault }: VaultPaths): boolean {
  const flags = [
    ...socket === defaultSocket() ? [] : ["-s", socket],
    ...namedVault ? ["-c", namedVault] : [],
  ];
  return runShell(
    'HOME=$1 && . "$2" && shift 2 && nicator_is_live "$@" get',
    home(),
    scriptPath(),
    ...flags,
  ) !== undefined;
}
