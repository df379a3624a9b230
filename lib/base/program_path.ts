// Where other programs find this one.

import { calledPath } from "./called_path.ts";
import { Failure } from "./failure.ts";
import {
  absolute,
  folderOf,
  isSamePath,
  lstatOrNull,
  resolved,
} from "./paths.ts";
import {
  executablePath,
  LAUNCHER_FOLDER,
  mainScript,
  variable,
} from "./runtime.ts";

function installedPath(): string | undefined {
  if (Deno.build.standalone) return executablePath();
  const script = mainScript();
  const prefixEnd = script.lastIndexOf(`/${LAUNCHER_FOLDER}/`);
  if (prefixEnd >= 0) return `${script.slice(0, prefixEnd)}/bin/nicator`;
}

/** The program's own file, with all links resolved. */
export function programPath(): string {
  const path = installedPath();
  if (path) return path;
  throw new Failure("nicator is not installed", { cure: "deno task install" });
}

/** Where this installation has a page of the manual. A program that was copied alone has none. */
export function manualPage(name: string): string {
  const program = installedPath();
  const page = program &&
    `${folderOf(folderOf(program))}/share/doc/nicator/docs/${name}`;
  return page && lstatOrNull(page) ? page : `docs/${name} of nicator's source`;
}

/** The first program of this name in an absolute folder of the PATH. */
export function findOnPath(name: string): string | undefined {
  return foldersOnPath().map((folder) => `${folder}/${name}`).find((path) => {
    try {
      return (Deno.statSync(path).mode! & 0o111) !== 0;
    } catch {
      return false;
    }
  });
}

/** The absolute folders of the PATH. */
export function foldersOnPath(): string[] {
  return (variable("PATH") ?? "").split(":").filter((folder) =>
    folder.startsWith("/")
  ).map(absolute);
}

/**
 * The path to write into a config. A link to the program is preferred, since
 * an upgrade may point that link at a new folder and delete this one.
 */
export function stableProgramPath(): string {
  const program = programPath();
  const called = calledPath();
  const links = [
    findOnPath("nicator"),
    called.includes("/") ? absolute(called) : undefined,
  ];
  return links.find((link) =>
    link && link !== resolved(link) && !link.includes("/../") &&
    isSamePath(link, program)
  ) ?? program;
}
