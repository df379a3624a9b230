// The files of an installation, the same for `install` and the packages.

import { ensureDir } from "@std/fs/ensure-dir";
import { absolute, folderOf, lstatOrNull } from "../../lib/base/paths.ts";
import { LAUNCHER_FOLDER } from "../../lib/base/runtime.ts";
import { COMPLETIONS } from "../../lib/cli/commands/completions.ts";
import type { Build } from "./bundle.ts";
import { writeDocuments } from "./documents.ts";
import { manPage } from "./manual.ts";
import { buildProgram, checkStarts, type KINDS } from "./program.ts";
import { fixModes } from "./reproducible.ts";
import { scratchFolder } from "./tools.ts";

/** The names under which git and Docker look for a helper. */
export const OTHER_NAMES = [
  "git-credential-nicator",
  "docker-credential-nicator",
];

/** Places below the prefix that the .deb changes. */
export const DOC_FOLDER = "share/doc/nicator";
export const MAN_FOLDER = "share/man/man1";
export const ZSH_FILE = "share/zsh/site-functions/_nicator";

/** Each link, and what it points to. */
const LINKS: Record<string, string> = Object.fromEntries(
  OTHER_NAMES.flatMap((name) => [
    [`bin/${name}`, "nicator"],
    [`${MAN_FOLDER}/${name}.1`, "nicator.1"],
  ]),
);

const TEXTS: Record<string, () => string> = {
  [`${MAN_FOLDER}/nicator.1`]: manPage,
  "share/bash-completion/completions/nicator": () => lines(COMPLETIONS.bash()),
  [ZSH_FILE]: () => lines(COMPLETIONS.zsh()),
  "share/fish/vendor_completions.d/nicator.fish": () =>
    lines(COMPLETIONS.fish()),
};

const FOLDERS = [LAUNCHER_FOLDER, DOC_FOLDER];

/** All that an installation owns, below its prefix. */
const OWNED = [
  ...FOLDERS,
  "bin/nicator",
  ...Object.keys({ ...TEXTS, ...LINKS }),
];

function lines(script: string[]): string {
  return `${script.join("\n")}\n`;
}

/** `$PREFIX`, else /usr/local for root and ~/.local for everyone else. */
export function installPrefix(): string {
  const home = Deno.env.get("HOME");
  const named = Deno.env.get("PREFIX");
  if (named) return absolute(named.replace(/^~(?=\/|$)/, () => home ?? "~"));
  if (Deno.uid() === 0) return "/usr/local";
  if (!home) throw new Error("neither PREFIX nor HOME is set");
  return `${home}/.local`;
}

/**
 * Builds an installation in a new folder, runs it unless it is for another
 * processor, and tells of which kind it is.
 */
export async function layOut(
  prefix: string,
  build?: Build,
): Promise<keyof typeof KINDS> {
  const kind = await buildProgram(prefix, build);
  for (const [path, text] of Object.entries(TEXTS)) {
    await ensureDir(folderOf(`${prefix}/${path}`));
    await Deno.writeTextFile(`${prefix}/${path}`, text());
  }
  for (const [path, target] of Object.entries(LINKS)) {
    await Deno.symlink(target, `${prefix}/${path}`);
  }
  await writeDocuments(`${prefix}/${DOC_FOLDER}`);
  await fixModes(prefix);
  if (!build?.target) await checkStarts(`${prefix}/bin/nicator`);
  return kind;
}

/** Installs by renaming, which a running daemon does not mind. */
export async function install(prefix: string): Promise<keyof typeof KINDS> {
  await ensureDir(prefix);
  using staging = scratchFolder(prefix);
  const kind = await layOut(staging.path);
  for (const path of OWNED) {
    const [from, to] = [`${staging.path}/${path}`, `${prefix}/${path}`];
    // No rename replaces a folder that has files.
    if (lstatOrNull(to) && FOLDERS.includes(path)) {
      await Deno.rename(to, `${staging.path}/old-${FOLDERS.indexOf(path)}`);
    }
    if (!lstatOrNull(from)) continue;
    await ensureDir(folderOf(to));
    await Deno.rename(from, to);
  }
  return kind;
}

/** Removes what `install` put there, and names it. */
export async function uninstall(prefix: string): Promise<string[]> {
  const paths = OWNED.map((path) => `${prefix}/${path}`).filter(lstatOrNull);
  for (const path of paths) await Deno.remove(path, { recursive: true });
  return paths;
}
