// Reading git's configuration. git does the parsing.

import { type ByteString, toText } from "../base/bytes.ts";
import { globalFiles } from "../base/home.ts";
import { absolute, folderOf, isSamePath } from "../base/paths.ts";
import { NO_REPOSITORY, runGit } from "../base/run_git.ts";
import { readText } from "../base/text_file.ts";

/** One key of a config file. */
export interface Setting {
  /** Section and name in lower case, the subsection as written. */
  key: ByteString;
  value: ByteString;
  /** Missing if it comes from the environment. */
  file?: string;
  /** Its place among the keys of its file. */
  index: number;
  /** The include that brought its file in. */
  parent?: Setting;
  /** Behind an `includeIf`, so that it holds only in some repositories. */
  isConditional?: boolean;
}

/** Gives the text to read in the place of a file's own. */
export type View = (text: ByteString, file: string) => ByteString;

async function list(
  args: string[],
  { input, isHere }: { input?: ByteString; isHere?: boolean } = {},
): Promise<Setting[]> {
  const output = await runGit(
    [
      ...isHere ? [] : [NO_REPOSITORY],
      "config",
      "--list",
      "--null",
      "--show-origin",
      "--no-includes",
      ...args,
    ],
    { input, cwd: isHere ? undefined : "/" },
  );
  return [...output.matchAll(/([^\0]*)\0([^\n\0]*)\n?([^\0]*)\0/g)].map(
    ([, origin, key, value], index) => ({
      key: key!,
      value: value!,
      file: origin!.startsWith("file:") ? toText(origin!.slice(5)) : undefined,
      index,
    }),
  );
}

/** What git has listed, by the text that decides it. One command reads the config many times. */
const listings = new Map<string, Promise<Setting[]>>();

async function listOnce(
  texts: unknown,
  ...args: Parameters<typeof list>
): Promise<Setting[]> {
  const key = JSON.stringify(texts);
  if (!listings.has(key)) listings.set(key, list(...args));
  return structuredClone(await listings.get(key)!);
}

/** git passes over a file that it cannot open. */
function textOf(file: string): ByteString | undefined {
  try {
    return readText(file);
  } catch {
    return undefined;
  }
}

async function settingsOfFile(file: string, view?: View): Promise<Setting[]> {
  const text = textOf(file);
  if (text === undefined) return [];
  const input = view?.(text, file) ?? text;
  if (input === "") return [];
  const settings = await listOnce(input, ["--file", "-"], { input });
  return settings.map((setting) => ({ ...setting, file }));
}

/** The file that an include names. git expands `~user/` and `%(prefix)/`. */
async function targetOf({ value, file }: Setting): Promise<string> {
  const path = /^[~%]/.test(value)
    ? await runGit([
      NO_REPOSITORY,
      "-c",
      `a.b=${toText(value)}`,
      "config",
      "--null",
      "--type=path",
      "a.b",
    ], { cwd: "/" })
    : value;
  const text = toText(path).replace(/\0$/, "");
  return absolute(
    text.startsWith("/") ? text : `${folderOf(file ?? "/")}/${text}`,
  );
}

/** The setting's own file and those that include it, the innermost first. */
export function ancestryOf(setting?: Setting): Setting[] {
  return setting ? [setting, ...ancestryOf(setting.parent)] : [];
}

/** The settings, each followed by all that it includes, conditions or not. */
async function withIncludes(
  settings: Setting[],
  view?: View,
): Promise<Setting[]> {
  const expanded = await Promise.all(settings.map(async (parent) => {
    if (!/^include(if\..*)?\.path$/s.test(parent.key)) return [parent];
    const isConditional = parent.isConditional || parent.key !== "include.path";
    try {
      const path = await targetOf(parent);
      if (
        ancestryOf(parent).some(({ file }) => file && isSamePath(file, path))
      ) return [parent];
      const own = (await settingsOfFile(path, view)).map((inner) => ({
        ...inner,
        parent,
        isConditional,
      }));
      return [parent, ...await withIncludes(own, view)];
    } catch (error) {
      // git does not look at a file whose condition is false.
      if (isConditional) return [parent];
      throw error;
    }
  }));
  return expanded.flat();
}

/** The settings that hold outside any repository, in git's order. */
export async function readSettings(view?: View): Promise<Setting[]> {
  const globals = globalFiles();
  // nicator changes neither the system's config nor the environment.
  const listed = await listOnce(globals.map(textOf), []);
  const system = listed.filter(({ file }) =>
    file && !globals.some((own) => isSamePath(own, file))
  );
  const own = await Promise.all(
    globals.map((file) => settingsOfFile(file, view)),
  );
  return withIncludes([
    ...system,
    ...own.flat(),
    ...listed.filter(({ file }) => !file),
  ], view);
}

/** The same with those of the repository in the working folder. */
export async function readSettingsHere(): Promise<Setting[]> {
  // git names a repository's own config from the top of its work tree.
  const up = await runGit(["rev-parse", "--show-cdup"]).catch(() => "");
  const listed = (await list([], { isHere: true })).map(
    ({ file, ...setting }) => {
      const path = file?.startsWith("/") ? file : file && up.trim() + file;
      return { ...setting, file: path && absolute(path) };
    },
  );
  return withIncludes(listed);
}
