// podman and skopeo ignore `credsStore`, and take their helpers from
// registries.conf. nicator has a file of its own among its drop-ins.

import { causeOf } from "../base/failure.ts";
import { tryLockName, waitForLock } from "../base/file_lock.ts";
import { home } from "../base/home.ts";
import { lstatOrNull } from "../base/paths.ts";
import { readText, rewriteFile } from "../base/text_file.ts";
import { tell } from "../terminal/output.ts";

const DROP_IN =
  `# Written by \`nicator setup --docker\`, and removed by \`nicator setup --undo\`.
credential-helpers = ["nicator", "containers-auth.json"]

# While the vault is locked, nicator asks to unlock it only for known registries.
`;

/** podman leaves no sign of a login that went to a helper, so nicator notes it. */
const NOTE = "# registry: ";

/** podman looks below HOME here, whatever `XDG_CONFIG_HOME` says. */
function userFolder(): string {
  return `${home()}/.config/containers`;
}

/** nicator's drop-in. */
export function dropInPath(): string {
  return `${userFolder()}/registries.conf.d/nicator.conf`;
}

/** Another file that chooses podman's helpers, which the drop-in would overrule. */
export function otherHelperSetting(): string | undefined {
  const files = ["/etc/containers", userFolder()].flatMap((folder) => {
    const dropIns = `${folder}/registries.conf.d`;
    const names = lstatOrNull(dropIns)
      ? [...Deno.readDirSync(dropIns)].map(({ name }) => name)
      : [];
    return [
      `${folder}/registries.conf`,
      ...names.filter((name) => name.endsWith(".conf")).map((name) =>
        `${dropIns}/${name}`
      ),
    ];
  });
  return files.find((file) =>
    file !== dropInPath() && /^\s*["']?credential-helpers/m.test(readText(file))
  );
}

/** The registries that the drop-in has a note of. */
export function notedRegistries(): string[] {
  return readText(dropInPath()).split("\n").filter((line) =>
    line.startsWith(NOTE)
  ).map((line) => line.slice(NOTE.length));
}

/** Writes the drop-in, with notes of these registries. Tells whether it changed. */
export function writeDropIn(hosts: string[]): Promise<boolean> {
  const notes = [...new Set(hosts)].sort().map((host) => `${NOTE}${host}\n`);
  return rewriteFile(dropInPath(), () => DROP_IN + notes.join(""), {
    mode: 0o600,
  });
}

/** Keeps the notes in step with a login or a logout, if there is a drop-in. */
export async function noteLogin(
  host: string,
  { exists }: { exists: boolean },
): Promise<void> {
  try {
    if (!lstatOrNull(dropInPath())) return;
    using _lock = await waitForLock(`${dropInPath()}.lock`, tryLockName);
    await writeDropIn([
      ...notedRegistries().filter((other) => other !== host),
      ...exists ? [host] : [],
    ]);
  } catch (error) {
    // The vault has the change, so the client must not hear of a failure.
    tell(causeOf(error));
  }
}
