import { assert } from "@std/assert";
import * as fc from "fast-check";
import { toByteString } from "../../lib/base/bytes.ts";
import { lstatOrNull } from "../../lib/base/paths.ts";
import { findOnPath } from "../../lib/base/program_path.ts";
import { TARGETS } from "../../scripts/build/bundle.ts";
import { emulatorFor } from "../../scripts/build/emulation.ts";
import { RELEASES } from "./releases.ts";

export const IS_STRESS = !!Deno.env.get("TEST_STRESS");

/** Set TEST_SEED to explore other cases, or to repeat a failure. */
export const SEED = Number(Deno.env.get("TEST_SEED") ?? 1);

const FOLDERS = ["/usr/local/bin", "/usr/bin", "/bin", "/usr/sbin", "/sbin"]
  .concat(Deno.env.get("TEST_PATH")?.split(":") ?? []);

function succeeds(program, ...args) {
  return new Deno.Command(program, { args }).outputSync().success;
}

function has(need) {
  if (need === "root") return Deno.uid() === 0;
  if (need === "history") {
    return Object.values(RELEASES).every((commit) =>
      succeeds("git", "-C", import.meta.dirname, "cat-file", "-e", commit)
    );
  }
  // Many containers have a root that may not mount.
  if (need === "mounts") {
    return has("root") && succeeds("unshare", "-m", "true");
  }
  // Some systems let no ordinary user make a user namespace.
  if (need === "userns") {
    const nobody = ["--reuid=65534", "--regid=65534", "--clear-groups"];
    return has("root") &&
      succeeds("setpriv", ...nobody, "unshare", "-r", "true");
  }
  // The tests download nothing, so that Deno must be in npm's cache.
  if (need === "arm64") {
    const name = `@deno/linux-arm64-glibc@${Deno.version.deno}`;
    return Deno.build.arch === "x86_64" && !!emulatorFor(TARGETS[1]) &&
      !!findOnPath("npm") &&
      succeeds("npm", "cache", "add", "--offline", name);
  }
  if (need === "magit") {
    return has("emacs") &&
      succeeds("emacs", "--batch", "-f", "package-initialize", "-l", "magit");
  }
  return FOLDERS.some((folder) => lstatOrNull(`${folder}/${need}`));
}

/** A test that is skipped, with a notice, where a program or root is missing. */
export function test(name, fn, { needs = [] } = {}) {
  const missing = needs.filter((need) => !has(need));
  Deno.test({
    name: missing.length ? `${name} (skipped: needs ${missing})` : name,
    ignore: missing.length > 0,
    sanitizeOps: false,
    sanitizeResources: false,
    fn,
  });
}

/** A seeded property test. `deno task stress` runs `more` times the cases. */
export function property(
  name,
  arbitrary,
  check,
  { runs = 500, more = 100, needs } = {},
) {
  test(`property: ${name}`, () =>
    fc.assert(
      fc.asyncProperty(arbitrary, async (value) => void await check(value)),
      { seed: SEED, numRuns: IS_STRESS ? runs * more : runs },
    ), { needs });
}

/** Strings glued from these pieces. */
export function gluedFrom(pieces, maxLength = 12) {
  const piece = Array.isArray(pieces) ? fc.constantFrom(...pieces) : pieces;
  return fc.array(piece, { maxLength, size: "max" }).map((parts) =>
    parts.join("")
  );
}

export const anyByte = fc.integer({ min: 0, max: 255 }).map((code) =>
  String.fromCharCode(code)
);

/** Any value of git's protocol, with many of the bytes that mean something. */
export const anyValue = gluedFrom(fc.oneof(
  anyByte.filter((byte) => byte !== "\n"),
  fc.constantFrom(..." \t\r=:/@#%?*.aZ", "%41"),
));

/** A port on loopback that was free just now. */
export function freePort() {
  using probe = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return probe.addr.port;
}

export function fixturePath(name) {
  return `${import.meta.dirname}/../fixtures/${name}`;
}

export function fixture(name) {
  return toByteString(Deno.readFileSync(fixturePath(name)));
}

/** The lines of git's protocol for these fields. */
export function linesFor(fields) {
  return Object.entries(fields).filter(([, value]) => value !== undefined)
    .map(([key, value]) => `${key}=${value}`);
}

export function assertLacks(text, unwanted) {
  const at = text.indexOf(unwanted);
  const around = text.slice(Math.max(0, at - 500), at + 500);
  assert(at < 0, `found ${JSON.stringify(unwanted)} in ${around}`);
}
