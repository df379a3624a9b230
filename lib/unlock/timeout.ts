// For how long an unlock lasts.

import { toText } from "../base/bytes.ts";
import { timeoutSeconds } from "../base/durations.ts";
import { NO_REPOSITORY, runGit } from "../base/run_git.ts";
import { variable } from "../base/runtime.ts";
import { FILES_ONLY, lineAmong, timeoutOfLine } from "./helper_line.ts";

const DEFAULT_SECONDS = 3600;

interface Setting {
  file: string;
  key: string;
  value: string;
}

/** The two settings in the system's and the global config. A repository has no say. */
async function readSettings(): Promise<Setting[]> {
  const listed = await runGit([
    NO_REPOSITORY,
    "config",
    "--null",
    "--show-origin",
    "--get-regexp",
    "^(nicator\\.timeout|credential\\.helper)$",
    // Without git, or with a broken config, the vault must still unlock.
  ], { cwd: "/", env: FILES_ONLY }).catch(() => "");
  return [...listed.matchAll(/file:([^\0]*)\0([^\n\0]*)\n?([^\0]*)\0/g)].map((
    [, file, key, value],
  ) => ({ file: toText(file!), key: key!, value: value! }));
}

/** The first of: the call's own time, the helper line's, the variable, the config, an hour. */
export async function unlockSeconds(own?: string): Promise<number> {
  if (own !== undefined) return timeoutSeconds(own);
  const settings = await readSettings();
  const helpers = settings.filter(({ key }) => key === "credential.helper");
  const line = lineAmong(helpers.map(({ value }) => value));
  const ofLine = line && await timeoutOfLine(line);
  if (ofLine !== undefined) {
    const { file } = helpers.findLast(({ value }) => value === line)!;
    return timeoutSeconds(ofLine, `-t in the helper line in ${file}`);
  }
  const inVariable = variable("NICATOR_TIMEOUT");
  if (inVariable) return timeoutSeconds(inVariable, "NICATOR_TIMEOUT");
  const saved = settings.findLast(({ key }) => key === "nicator.timeout");
  return saved
    ? timeoutSeconds(saved.value, `nicator.timeout in ${saved.file}`)
    : DEFAULT_SECONDS;
}
