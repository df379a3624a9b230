// Turns an installation into a .deb.

import { ensureDir } from "@std/fs/ensure-dir";
import { folderOf } from "../../lib/base/paths.ts";
import { VERSION } from "../../lib/base/version.ts";
import { TAGLINE } from "../../lib/cli/table.ts";
import type { Target } from "./bundle.ts";
import { DOC_FOLDER, MAN_FOLDER, OTHER_NAMES, ZSH_FILE } from "./layout.ts";
import { type KINDS, RUNTIMES } from "./program.ts";
import { FILE_TIME, fixModes, fixTimes, plainTool } from "./reproducible.ts";
import { scratchFolder } from "./tools.ts";

/** What a .deb says of itself. */
export interface Package {
  kind: keyof typeof KINDS;
  target: Target;
  maintainer: string;
}

/** `Name <address>`, from the variables that Debian's own tools read. */
export function findMaintainer(): string {
  const email = Deno.env.get("DEBEMAIL")?.trim() || "nicator@nicator.invalid";
  // DEBEMAIL may bring a name too.
  const [, named, address = email] = /^(.*?) *<(.*)>$/.exec(email) ?? [];
  const name = Deno.env.get("DEBFULLNAME")?.trim() || named ||
    "The nicator maintainers";
  if (!/^[^\s<>@,]+@[^\s<>@,]+$/.test(address)) {
    throw new Error("DEBEMAIL must be one address");
  }
  // A second line would be another field of the package.
  if (/\p{Cc}/u.test(name)) throw new Error("DEBFULLNAME must be one line");
  const needsQuotes = /[()<>[\]:;@\\,"]/.test(name) &&
    !/^"([^"\\]|\\.)*"$/.test(name);
  return `${needsQuotes ? JSON.stringify(name) : name} <${address}>`;
}

/** The newest version of glibc that a binary names, for any processor. */
async function libcNeededBy(binary: string): Promise<string> {
  const names = await plainTool("grep", [
    "-aoE",
    "GLIBC_2(\\.[0-9]+)+",
    binary,
  ]);
  const versions = names.match(/[\d.]+/g)!;
  return versions.sort(new Intl.Collator("en", { numeric: true }).compare)
    .at(-1)!;
}

/** In KiB, as Debian's policy counts it. `du` would depend on the file system. */
function installedSize(path: string): number {
  const { isDirectory, size } = Deno.lstatSync(path);
  if (!isDirectory) return Math.ceil(size / 1024);
  return [...Deno.readDirSync(path)]
    .reduce((sum, { name }) => sum + installedSize(`${path}/${name}`), 1);
}

async function control(
  usr: string,
  { kind, target, maintainer }: Package,
): Promise<string> {
  const libc = await libcNeededBy(`${usr}/${RUNTIMES[kind]}`);
  return `Package: nicator
Version: ${VERSION}
Architecture: ${target.debian}
Maintainer: ${maintainer}
Installed-Size: ${installedSize(usr)}
Depends: libc6 (>= ${libc}), libgcc-s1, git
Section: vcs
Priority: optional
Description: ${TAGLINE.replace(/^an? /, "")}
 Keeps git's tokens in one encrypted file, and needs no desktop.
`;
}

function changelog(maintainer: string): string {
  const date = FILE_TIME.toUTCString().replace("GMT", "+0000");
  return `nicator (${VERSION}) unstable; urgency=medium

  * Release ${VERSION}.

 -- ${maintainer}  ${date}
`;
}

function overrides(kind: Package["kind"]): string {
  return `# Deno is shipped as its authors build it, with its libraries linked in.
nicator: embedded-library * [usr/${RUNTIMES[kind]}]
`;
}

async function write(path: string, text: string): Promise<void> {
  await ensureDir(folderOf(path));
  await Deno.writeTextFile(path, text);
}

async function followPolicy(
  usr: string,
  { kind, maintainer }: Package,
): Promise<void> {
  // Where Debian's zsh looks below /usr.
  await Deno.rename(
    folderOf(`${usr}/${ZSH_FILE}`),
    `${usr}/share/zsh/vendor-completions`,
  );
  await write(`${usr}/share/lintian/overrides/nicator`, overrides(kind));
  await write(`${usr}/${DOC_FOLDER}/changelog`, changelog(maintainer));
  await plainTool(
    "gzip",
    ["-9n", `${DOC_FOLDER}/changelog`, `${MAN_FOLDER}/nicator.1`],
    usr,
  );
  for (const name of OTHER_NAMES) {
    await Deno.remove(`${usr}/${MAN_FOLDER}/${name}.1`);
    await Deno.symlink("nicator.1.gz", `${usr}/${MAN_FOLDER}/${name}.1.gz`);
  }
}

/** Writes the .deb `output`, and uses up the installation in `prefix`. */
export async function buildDeb(
  prefix: string,
  output: string,
  about: Package,
): Promise<void> {
  using tree = scratchFolder();
  const usr = `${tree.path}/usr`;
  await Deno.rename(prefix, usr);
  await followPolicy(usr, about);
  await write(`${tree.path}/DEBIAN/control`, await control(usr, about));
  const sums = "find usr -type f -print0 | sort -z | xargs -0 md5sum";
  await write(
    `${tree.path}/DEBIAN/md5sums`,
    await plainTool("sh", ["-c", sums], tree.path),
  );
  await fixModes(tree.path);
  await fixTimes(tree.path);
  await plainTool("dpkg-deb", [
    "--root-owner-group",
    "-Zgzip",
    "-z6",
    "--build",
    tree.path,
    output,
  ]);
}
