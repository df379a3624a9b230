// The files in which registry clients keep logins and name helpers.

import { type ByteString, fromText, toBytes } from "../base/bytes.ts";
import { causeOf, Failure } from "../base/failure.ts";
import { configHome, home } from "../base/home.ts";
import { outerUid } from "../base/outer_user.ts";
import { rightfulOwner } from "../base/ownership.ts";
import {
  absolute,
  destinationOf,
  isSamePath,
  lstatOrNull,
  resolved,
} from "../base/paths.ts";
import { variable } from "../base/runtime.ts";
import { readText, rewriteFile } from "../base/text_file.ts";
import {
  type JsonObject,
  parseDockerConfig,
} from "../formats/docker_config.ts";
import { decodeText } from "../formats/text.ts";

/**
 * podman reads its `primary` file, then the `shared` one, then Docker's, and
 * writes only the first. `$REGISTRY_AUTH_FILE` is `named`: newer podmans read
 * nothing else beside it.
 */
export type Role = "docker" | "named" | "shared" | "primary";

type ConfigFile = { path: string; role: Role };

/** One such file. One that is missing reads as empty. */
export type ClientConfig = ConfigFile & { text: ByteString; json: JsonObject };

/** Where podman and skopeo put a new login, whatever their version. */
function primaryPaths(): string[] {
  const runtime = variable("XDG_RUNTIME_DIR");
  if (runtime) return [`${runtime}/containers/auth.json`];
  const [uid, tmp] = [outerUid(), variable("TMPDIR") ?? "/tmp"];
  return [
    `/run/user/${uid}`,
    `${tmp}/podman-run-${uid}`,
    `${tmp}/storage-run-${uid}`,
  ]
    .map((folder) => `${folder}/containers/auth.json`)
    .concat(`/run/containers/${uid}/auth.json`);
}

function isThere(path: string): boolean {
  try {
    return Deno.statSync(path).isFile;
  } catch {
    // Under su, the runtime folder is another user's.
    return false;
  }
}

function defaultDockerPath(): string {
  return `${home()}/.docker/config.json`;
}

/** Each file once, in its first role. Docker's comes first. */
export function configPaths(
  primary = primaryPaths().filter(isThere),
): ConfigFile[] {
  const folder = variable("DOCKER_CONFIG");
  const all = Object.entries({
    docker: [folder ? `${folder}/config.json` : defaultDockerPath()],
    named: [variable("REGISTRY_AUTH_FILE")],
    shared: [`${configHome()}/containers/auth.json`],
    primary,
  }).flatMap(([role, paths]) =>
    paths.flatMap((path) =>
      path ? { path: absolute(path), role: role as Role } : []
    )
  );
  return all.filter((file) =>
    all.find(({ path }) => isSamePath(path, file.path)) === file
  );
}

function jsonOf(text: ByteString): JsonObject {
  return parseDockerConfig(decodeText(toBytes(text)));
}

/** Reads one file. */
export function readConfig({ path, role }: ConfigFile): ClientConfig {
  const text = readText(path);
  try {
    return { path, role, text, json: jsonOf(text) };
  } catch (error) {
    throw new Failure(`cannot use ${path}: ${causeOf(error)}`);
  }
}

/** Those of the files that can be read. No client is using the others. */
export function readableConfigs(files = configPaths()): ClientConfig[] {
  return files.flatMap((file) => {
    try {
      return readConfig(file);
    } catch {
      return [];
    }
  });
}

/** Whether the JSON has been edited since it was read. */
export function isEdited({ text, json }: ClientConfig): boolean {
  return JSON.stringify(json) !== JSON.stringify(jsonOf(text));
}

/** Refuses a file that nicator must not replace, though a rename could. */
export function checkEditable({ path }: ClientConfig): void {
  const info = lstatOrNull(resolved(path));
  const flaw = !info
    ? undefined
    : info.isSymlink
    ? "is a symlink that leads nowhere"
    : info.uid !== rightfulOwner(path)
    ? "belongs to another user"
    : !(info.mode! & 0o200) && "is read-only";
  if (flaw) throw new Failure(`${path} ${flaw}, and is left as it is`);
}

/** Writes edited JSON back, indented as the file was. Tells whether it was edited. */
export async function writeConfig(config: ClientConfig): Promise<boolean> {
  if (!isEdited(config)) return false;
  checkEditable(config);
  const { path, text, json } = config;
  const indent = /\n([ \t]+)"/.exec(decodeText(toBytes(text)))?.[1] ?? "\t";
  return await rewriteFile(path, (current) => {
    if (current === text) {
      return fromText(`${JSON.stringify(json, null, indent)}\n`);
    }
    throw new Failure(`${path} changed meanwhile, and is left as it is`);
  }, { mode: 0o600 });
}

/** A link to the Docker config that the vault serves. Two would share their accounts. */
export function servedLink(): string {
  return `${home()}/.local/share/nicator/docker-config`;
}

/** That config. */
export function servedPath(): string {
  return lstatOrNull(servedLink())
    ? destinationOf(servedLink())
    : defaultDockerPath();
}

/** The drop-in of release 1.1.0, which put the vault before every auth file. */
export function dropInPath(): string {
  return `${home()}/.config/containers/registries.conf.d/nicator.conf`;
}

/** The registries that the drop-in has a note of. */
export function notedRegistries(): string[] {
  return readText(dropInPath()).match(/(?<=^# registry: ).*/gm) ?? [];
}
