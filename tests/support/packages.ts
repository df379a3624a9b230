// The build tasks, and the packages of the working tree.

import { VERSION } from "../../lib/base/version.ts";
import { ROOT, tool } from "../../scripts/build/tools.ts";
import { builtOnce } from "./once.ts";

export const ARCHITECTURE = Deno.build.arch === "x86_64" ? "amd64" : "arm64";
export const TARBALL = `nicator-${VERSION}-linux-${ARCHITECTURE}.tar.gz`;
export const DEB = `nicator_${VERSION}_${ARCHITECTURE}.deb`;

const MAINTAINER = { DEBFULLNAME: 'Zoë "$&" O\'Neil, Jr.', DEBEMAIL: "" };

const refuser = Deno.serve(
  { hostname: "127.0.0.1", port: 0, onListen() {} },
  () => new Response(null, { status: 403 }),
);
refuser.unref();

/** Builds here download nothing: the runner's own build has filled the cache. */
export const OFFLINE = { HTTPS_PROXY: `http://127.0.0.1:${refuser.addr.port}` };

export function task(args, env, cwd = ROOT) {
  return tool(Deno.execPath(), ["task", "-q", ...args], {
    env: { ...OFFLINE, ...env },
    cwd,
  });
}

/** The folder with both packages and their sums. */
export function builtPackages(world) {
  return builtOnce(
    world,
    "packages",
    (folder) => task(["package", "--output", folder], MAINTAINER),
  );
}

/** Copies all that a build needs from the working tree to a new folder. */
export async function copySource(folder) {
  await Deno.mkdir(folder, { recursive: true });
  const sources =
    "deno.json deno.lock main.ts lib scripts docs README.md LICENSE";
  await tool("cp", ["-r", ...sources.split(" "), folder]);
  return folder;
}

export async function denoCache() {
  return JSON.parse(await tool(Deno.execPath(), ["info", "--json"])).denoDir;
}
