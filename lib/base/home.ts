// Places in the user's home folder.

import { Failure } from "./failure.ts";
import { absolute, isSamePath, lstatOrNull } from "./paths.ts";
import { variable } from "./runtime.ts";

/** The user's home folder. */
export function home(): string {
  const folder = variable("HOME");
  if (folder) return absolute(folder);
  throw new Failure("HOME is not set; set it, or name the vault with -c FILE");
}

/** The folder for configuration, as git and podman find it. */
export function configHome(): string {
  return absolute(variable("XDG_CONFIG_HOME") ?? `${home()}/.config`);
}

/** A path as typed, made absolute. No shell expands `~` after an `=`. */
export function userPath(path: string): string {
  return absolute(path.startsWith("~/") ? home() + path.slice(1) : path);
}

/** git's global config files, in the order in which it reads them. */
export function globalFiles(): string[] {
  const named = Deno.env.get("GIT_CONFIG_GLOBAL");
  if (named !== undefined) {
    return named && named !== "/dev/null" ? [absolute(named)] : [];
  }
  const files = [`${configHome()}/git/config`, `${home()}/.gitconfig`];
  const found = files.filter(lstatOrNull);
  return found.length > 0 && !isSamePath(files[0]!, files[1]!)
    ? found
    : files.slice(1);
}
