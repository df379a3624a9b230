// Every helper that git may have run, for `lock`, which must miss none. git
// reports those that hold here and now. A search of the config's text adds those
// of an `includeIf` that holds elsewhere, and works when git does not.

import { type ByteString, toText } from "../base/bytes.ts";
import { globalFiles, userPath } from "../base/home.ts";
import { absolute, folderOf, resolved } from "../base/paths.ts";
import { findOnPath } from "../base/program_path.ts";
import { NO_REPOSITORY, spawnGit } from "../base/run_git.ts";
import { variable } from "../base/runtime.ts";
import { readText } from "../base/text_file.ts";
import { within } from "../base/time.ts";

/** git needs milliseconds, unless it hangs on an included file. */
const GIT_PATIENCE_MS = 2500;

/** Keeps git from every config file, and so from hanging. */
const WITHOUT_FILES = {
  cwd: "/",
  env: {
    GIT_CONFIG_NOSYSTEM: "1",
    GIT_CONFIG_GLOBAL: "/dev/null",
    // For a git before 2.32.
    HOME: "/dev/null",
    XDG_CONFIG_HOME: "",
  },
};

const LIST = [
  ..."config --null --show-scope --show-origin --get-regexp".split(" "),
  "^credential\\.(.*\\.)?helper$|^include(if\\..*)?\\.path$",
];

/** A row of a config file: its last section header, its key, and its value up to a comment. */
const ROW =
  /(?:[^\n\w#;[]*\[((?:"(?:\\.|[^"\\\n])*"|[^\]"\n])*)\])*[^\n\w#;]*(?:([\w-]+)[ \t]*=((?:\\[^]|"(?:\\[^]|[^"\\\n])*"?|[^"\\#;\n])*))?[^\n]*\n?/g;

const ESCAPES: Record<string, string> = { "\n": "", n: "\n", t: "\t" };

/** A value of git's config. Nobody vouches for one that a repository gave. */
export interface Found {
  value: ByteString;
  isOfRepository: boolean;
}

/** A helper or an include; null for config that may have one, but cannot be read. */
type Setting = Found & { isHelper: boolean; file?: string } | null;

function isUsersFile(file: string): boolean {
  try {
    const { isFile, uid } = Deno.statSync(file);
    return isFile && uid === Deno.uid();
  } catch {
    return false;
  }
}

function settingsInText(file: string, isOfRepository: boolean): Setting[] {
  let text: ByteString;
  try {
    text = readText(file).replaceAll("\r\n", "\n");
  } catch {
    return isUsersFile(file) ? [null] : [];
  }
  let section = "";
  return [...text.matchAll(ROW)].flatMap(([, header, key, quoted = ""]) => {
    section = header ?? section;
    const isHelper = key?.toLowerCase() === "helper";
    if (!isHelper && !/^include.*\.path$/is.test(`${section}.${key}`)) {
      return [];
    }
    const value = quoted.trim().replace(
      /\\([^])|"/g,
      (_, escaped = "") => ESCAPES[escaped] ?? escaped,
    );
    return { value, isOfRepository, isHelper, file };
  });
}

/** What git prints; undefined if it fails or is missing, and null if it hangs. */
async function askGit(
  args: string[],
  options?: typeof WITHOUT_FILES,
): Promise<ByteString | undefined | null> {
  const ending = new AbortController();
  const ran = await within(
    GIT_PATIENCE_MS,
    spawnGit(args, { ...options, signal: ending.signal }).catch(() => null),
  );
  if (ran !== undefined) return ran && ran.code <= 1 ? ran.stdout : undefined;
  ending.abort();
  return null;
}

async function settingsFromGit(): Promise<Setting[]> {
  // Where a file stops git, it can still say what the environment sets.
  const listed = await askGit(LIST) ??
    await askGit([NO_REPOSITORY, ...LIST], WITHOUT_FILES);
  if (listed === null) return [null];
  return [
    ...listed?.matchAll(/(\w+)\0([^\0]*)\0([^\0\n]*)\n?([^\0]*)\0/g) ?? [],
  ]
    .map(([, scope, origin, key, value]) => ({
      value: value!,
      isOfRepository: !["system", "global", "command"].includes(scope!),
      isHelper: key!.endsWith(".helper"),
      file: /^file:(\/.*)/s.exec(toText(origin!))?.[1],
    }));
}

/** Where an include leads; undefined if nowhere. */
async function includedFile(
  path: string,
  from?: string,
): Promise<string | undefined> {
  if (path.startsWith("/")) return path;
  if (path.startsWith("~/")) return variable("HOME") && userPath(path);
  if (!/^(~|%\(prefix\)\/|:\(optional\))/.test(path)) {
    return from && `${folderOf(from)}/${path}`;
  }
  if (path.startsWith(":")) {
    return includedFile(path.slice(":(optional)".length), from);
  }
  // Only git knows its prefix, and only the C library another user's home.
  const expanded = await askGit(
    [
      NO_REPOSITORY,
      "config",
      "--null",
      "--type=path",
      "--default",
      path,
      "a.b",
    ],
    WITHOUT_FILES,
  );
  return expanded?.startsWith("/") ? toText(expanded.slice(0, -1)) : undefined;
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

/** The config of the user's own repository around the working folder, if there is one. */
function repositoryFiles(): string[] {
  try {
    for (let folder = absolute(".");; folder = folderOf(folder)) {
      const file = `${folder}/.git/config`;
      if (isUsersFile(file)) return [file];
      if (folder === "/") return [];
    }
  } catch {
    // The working folder is gone.
    return [];
  }
}

/** The helpers, some of them twice; null where there may be more. */
export async function findAllHelpers(): Promise<(Found | null)[]> {
  const searched = new Set<string>();
  const search = (file: string, isOfRepository: boolean): Setting[] => {
    // Includes may go round in a circle, and spell a folder anew each time.
    const id = `${isOfRepository} ${resolved(folderOf(file))} ${
      resolved(file)
    }`;
    if (searched.has(id)) return [];
    searched.add(id);
    return settingsInText(file, isOfRepository);
  };
  const helpersOf = async (settings: Setting[]): Promise<(Found | null)[]> =>
    (await Promise.all(settings.map(async (setting) => {
      if (!setting || setting.isHelper) return [setting];
      const file = await includedFile(toText(setting.value), setting.file);
      return file ? helpersOf(search(file, setting.isOfRepository)) : [];
    }))).flat();
  return helpersOf([
    ...configFiles().flatMap((file) => search(file, false)),
    ...repositoryFiles().flatMap((file) => search(file, true)),
    ...await settingsFromGit(),
  ]);
}
