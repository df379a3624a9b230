import { Failure } from "./failure.ts";
import { variable } from "./runtime.ts";

/** The folder of an absolute path. */
export function folderOf(path: string): string {
  return path.slice(0, path.lastIndexOf("/")) || "/";
}

function workingFolder(): string {
  try {
    // The launcher leaves a deleted folder, since Deno cannot start in one.
    if (!variable("NICATOR_NO_CWD")) return Deno.cwd();
  } catch {
    // Reported below.
  }
  throw new Failure(
    "the working folder is gone, so a relative path leads nowhere",
    { cure: "cd" },
  );
}

/** The path from the root, since the daemon and git run in other folders. */
export function absolute(path: string): string {
  const whole = path.startsWith("/") ? path : `${workingFolder()}/${path}`;
  const parts = whole.split("/").filter((part) => part !== "" && part !== ".");
  return `/${parts.join("/")}`;
}

/** What is at `path` itself, a symlink not followed; null if nothing is. */
export function lstatOrNull(path: string): Deno.FileInfo | null {
  try {
    return Deno.lstatSync(path);
  } catch (error) {
    return nullIfMissing(error);
  }
}

/** Gives null for a file that is missing, and throws any other error. */
export function nullIfMissing(error: unknown): null {
  if (error instanceof Deno.errors.NotFound) return null;
  throw error;
}

/** The path with symlinks resolved, or as given where it leads nowhere. */
export function resolved(path: string): string {
  try {
    return Deno.realPathSync(path);
  } catch {
    return path;
  }
}

/** Linux follows no more links than this either. */
const MAX_LINKS = 40;

/** Where the path leads, also if the file there has been deleted. */
export function destinationOf(path: string, links = MAX_LINKS): string {
  try {
    return Deno.realPathSync(path);
  } catch {
    if (!path.startsWith("/") || path === "/") return path;
  }
  const folder = destinationOf(folderOf(path), links).replace(/\/$/, "");
  try {
    const target = links > 0 && Deno.readLinkSync(path);
    if (target) {
      return destinationOf(
        target.startsWith("/") ? target : `${folder}/${target}`,
        links - 1,
      );
    }
  } catch {
    // It is no link.
  }
  return folder + path.slice(path.lastIndexOf("/"));
}

/** Whether two paths lead to one place. */
export function isSamePath(a: string, b: string): boolean {
  return a === b || destinationOf(a) === destinationOf(b);
}

/** Whether two results of `stat` describe one file. */
export function isSameFile(a: Deno.FileInfo, b: Deno.FileInfo | null): boolean {
  return a.dev === b?.dev && a.ino === b.ino;
}

/** Removes a file that may be gone already. */
export function removeIfThere(path: string): void {
  try {
    Deno.removeSync(path);
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
  }
}

/** The text as one word of a shell line. */
export function shellWord(text: string): string {
  if (/^[\w@%+:,./-]+$/.test(text)) return text;
  return `'${text.replaceAll("'", `'\\''`)}'`;
}

/** Whether it is a file whose mode lets other users read it. */
export function isReadableByOthers(path: string): boolean {
  try {
    const { isFile, mode } = Deno.statSync(path);
    return isFile && (mode! & 0o044) !== 0;
  } catch {
    return false;
  }
}

/** The mode bit for which systemd-tmpfiles keeps an old file. */
export const STICKY = 0o1000;

/** 0600 with that bit. */
export const KEPT_FILE_MODE = STICKY | 0o600;

/** Writes a private file that systemd-tmpfiles leaves alone. */
export function writeKeptFile(path: string, text: string): void {
  Deno.writeTextFileSync(path, text, { mode: 0o600 });
  Deno.chmodSync(path, KEPT_FILE_MODE);
}
