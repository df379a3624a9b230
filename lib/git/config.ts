// Reading git's configuration. git does the parsing.

import { type ByteString, toText } from "../base/bytes.ts";
import { absolute, folderOf, lstatOrNull, resolved } from "../base/paths.ts";
import { variable } from "../base/runtime.ts";
import { configHome, home, userPath } from "../unlock/vault_paths.ts";
import { runGit } from "./run_git.ts";

/** One key of a config file. */
export interface Setting {
  /** Section and name in lower case, the subsection as written. */
  key: ByteString;
  value: ByteString;
  /** Missing if it comes from the environment. */
  file?: string;
  /** Behind an `includeIf`, so that it holds only in some repositories. */
  isConditional?: boolean;
}

async function list(
  args: string[],
  options?: { input?: ByteString; cwd?: string },
): Promise<Setting[]> {
  const output = await runGit(
    ["config", "--list", "--null", "--show-origin", "--no-includes", ...args],
    options,
  );
  return [...output.matchAll(/([^\0]*)\0([^\n\0]*)\n?([^\0]*)\0/g)].map(
    ([, origin, key, value]) => ({
      key: key!,
      value: value!,
      file: origin!.startsWith("file:") ? toText(origin!.slice(5)) : undefined,
    }),
  );
}

/** The setting, followed by all that it includes, conditions or not. */
export async function withIncluded(
  setting: Setting,
  within: string[] = [],
): Promise<Setting[]> {
  const isInclude = /^include(if\..*)?\.path$/s.test(setting.key);
  if (!isInclude) return [setting];
  const target = toText(setting.value);
  const path = /^(\/|~\/)/.test(target)
    ? userPath(target)
    : `${folderOf(setting.file ?? "/")}/${target}`;
  const chain = [...within, resolved(setting.file ?? "")];
  if (chain.includes(resolved(path))) return [setting];
  const isConditional = setting.isConditional || setting.key !== "include.path";
  // git passes over an included file that is missing.
  const own = await list(["--file", path], { cwd: "/" }).catch(() => []);
  const expanded = await Promise.all(
    own.map((inner) => withIncluded({ ...inner, isConditional }, chain)),
  );
  return [setting, ...expanded.flat()];
}

/** All settings in git's order: those here, or those outside any repository. */
export async function readSettings(
  where: "here" | "anywhere",
): Promise<Setting[]> {
  const cwd = where === "here" ? undefined : "/";
  // git names a repository's own config from the top of its work tree.
  const up = cwd
    ? ""
    : await runGit(["rev-parse", "--show-cdup"]).catch(() => "");
  const expanded = (await list([], { cwd })).map(({ file, ...setting }) => {
    const path = file?.startsWith("/") ? file : file && up.trim() + file;
    return withIncluded({ ...setting, file: path && absolute(path) });
  });
  return (await Promise.all(expanded)).flat();
}

/** The settings that `file` would have with this text, includes not followed. */
export async function settingsOfText(
  input: ByteString,
  file: string,
): Promise<Setting[]> {
  const settings = await list(["--file", "-"], { input, cwd: "/" });
  return settings.map((setting) => ({ ...setting, file }));
}

/** The global config files. The first is the one that git would write. */
export function globalFiles(): string[] {
  const named = variable("GIT_CONFIG_GLOBAL");
  if (named) return [absolute(named)];
  const files = [`${home()}/.gitconfig`, `${configHome()}/git/config`];
  const found = files.filter(lstatOrNull);
  return found.length > 0 ? found : files.slice(0, 1);
}
