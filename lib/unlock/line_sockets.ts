// Every socket at which git may have had nicator unlock. `lock` must miss none,
// so this reads the config's text, which also works when git does not.

import { type ByteString, toText } from "../base/bytes.ts";
import { globalFiles, userPath } from "../base/home.ts";
import { folderOf, resolved } from "../base/paths.ts";
import { findOnPath } from "../base/program_path.ts";
import { variable } from "../base/runtime.ts";
import { readText } from "../base/text_file.ts";
import { flagsOfLine, pathsOfLine } from "./helper_line.ts";

/** git follows no more includes than this either. */
const MAX_INCLUDE_DEPTH = 10;

/** A row of a config file: its key, and its value up to a comment. */
const ROW = /^([^#;=]*)=((?:"(?:[^"\\]|\\.)*"?|\\.|[^"\\#;])*)/;

/** nicator and its flags, wherever they stand in a helper's shell code. */
const CALL = /nicator['"]?(\s+['"\\]*-(?:'[^']*'|"[^"]*"|\\.|[^'"\\;&|<>])*)/;

/** The helpers in a file and in all that it may include; null for a file of the user's that cannot be read. */
function helpersInText(
  file: string,
  depth = MAX_INCLUDE_DEPTH,
): (ByteString | null)[] {
  let text: ByteString;
  try {
    text = readText(file).replace(/\\\r?\n/g, "");
  } catch {
    return isUsersFile(file) ? [null] : [];
  }
  return text.split(/\r?\n/).flatMap((row) => {
    const [, key = "", quoted = ""] = ROW.exec(row) ?? [];
    const value = quoted.trim().replace(/\\(.)|"/g, "$1");
    if (/\bhelper\s*$/i.test(key)) return [value];
    const path = toText(value);
    const isLost = path.startsWith("~/") && !variable("HOME");
    if (!/\bpath\s*$/i.test(key) || depth === 0 || isLost) return [];
    return helpersInText(
      /^~?\//.test(path) ? userPath(path) : `${folderOf(file)}/${path}`,
      depth - 1,
    );
  });
}

function isUsersFile(file: string): boolean {
  try {
    const { isFile, uid } = Deno.statSync(file);
    return isFile && uid === Deno.uid();
  } catch {
    return false;
  }
}

/** The system's config, which lies beside a git that is not the distribution's, and the global one. */
function configFiles(): string[] {
  const git = findOnPath("git");
  const system = [
    variable("GIT_CONFIG_SYSTEM") ?? "/etc/gitconfig",
    ...git ? [`${folderOf(folderOf(resolved(git)))}/etc/gitconfig`] : [],
  ];
  try {
    return [...system, ...globalFiles()];
  } catch {
    // There is no HOME, or it is another user's, as under su.
    return system;
  }
}

/** The sockets of all of nicator's helper lines; null for one that cannot be worked out. */
export async function socketsOfLines(): Promise<(string | null)[]> {
  const helpers = new Set(configFiles().flatMap((file) => helpersInText(file)));
  const sockets = await Promise.all([...helpers].map(async (helper) => {
    if (helper === null) return [null];
    const call = `nicator${CALL.exec(helper)?.[1] ?? ""}`.replace(
      /\s"\$[@1]"/,
      "",
    );
    if (!flagsOfLine(call).socket) return [];
    const { socket } = await pathsOfLine(call, { refusesUnset: true });
    return [socket ? userPath(socket) : null];
  }));
  return [...new Set(sockets.flat())];
}
