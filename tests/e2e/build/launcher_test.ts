// The launcher's script, whichever kind of build the other tests run.

import { assert, assertEquals, assertMatch } from "@std/assert";
import { VERSION } from "../../../lib/base/version.ts";
import { buildLauncher } from "../../../scripts/build/launcher.ts";
import { scratchFolder } from "../../../scripts/build/tools.ts";
import { test } from "../../support/harness.ts";
import { World } from "../../support/world.ts";

const built = scratchFolder();
addEventListener("unload", () => built[Symbol.dispose]());
await buildLauncher(built.path);

const IN_DELETED_FOLDER = "mkdir gone; cd gone; rmdir ../gone";

function assertStarts({ code, stdout, stderr }, what) {
  assertEquals([code, stdout, stderr], [0, `nicator ${VERSION}\n`, ""], what);
}

/** The real script in ~/stub, over a `deno` that prints what it was given. */
function installStub(world) {
  world.write("stub/bin/nicator", world.read(world.program), 0o700);
  world.write("stub/lib/nicator/main.js", "");
  world.write(
    "stub/lib/nicator/deno",
    '#!/bin/sh\necho "$NICATOR_ARGV0 ${NICATOR_NO_CWD-unset} $(pwd -P)"\n',
    0o700,
  );
  Deno.symlinkSync("nicator", `${world.home}/stub/bin/other-name`);
}

test("the launcher passes shellcheck", async () => {
  await using world = new World(built.path);
  const { code, stdout } = await world.run(["shellcheck", world.program]);
  assertEquals([code, stdout], [0, ""]);
}, { needs: ["shellcheck"] });

test("the launcher starts through any links", async () => {
  await using world = new World(built.path);
  await world.must([
    "sh",
    "-ec",
    `ln -s "$0/bin" bin; ln -s "$0/bin" 'my tools'; ln -s "$0" prefix
     ln -s bin/nicator first; ln -s first second
     mkdir other; ln -s ../first other/first
     mkdir -p dotfiles/bin local; cp "$0/bin/nicator" dotfiles/bin
     ln -s ../dotfiles/bin local/bin; ln -s "$0/lib" local/lib
     ln -s ~/local/bin/nicator third`,
    built.path,
  ]);
  // It lies beside the links, and belongs to none of them.
  world.write("lib/nicator/main.js", "");
  for (
    const call of [
      "~/bin/nicator",
      "bin/nicator",
      "'./my tools/nicator'",
      "PATH=~/bin/:/usr/bin:/bin nicator",
      "~/bin/../bin/nicator",
      "prefix/bin/nicator",
      "./second",
      "~/other/first",
      "cd bin; ./nicator",
      "cd bin; sh nicator",
      "~/local/bin/nicator",
      "./third",
    ]
  ) assertStarts(await world.sh(`${call} --version`), call);
});

test("a launcher without its bundle says so", async () => {
  await using world = new World(built.path);
  const copy = world.write("bin/nicator", world.read(world.program), 0o700);
  const { code, stderr } = await world.run([copy, "lock"]);
  assertEquals(code, 1);
  assertMatch(stderr, /^nicator: cannot find lib\/nicator .*\n$/);
});

test("a deno.json above the installation, as in a HOME, is not read", async () => {
  await using world = new World(built.path);
  const config = world.write(`${built.path}/deno.json`, "{ not json");
  world.cleanups.defer(() => Deno.remove(config));
  assertStarts(await world.nicator(["--version"]));
});

test("a usual call starts no process but Deno", async () => {
  await using world = new World(built.path);
  installStub(world);
  // With nothing on PATH, the shell would complain of any program it ran.
  for (const name of ["nicator", "other-name"]) {
    const { stderr } = await world.must([`${world.home}/stub/bin/${name}`], {
      env: { PATH: world.home },
    });
    assertEquals(stderr, "");
  }
});

for (const shell of ["dash", "bash", "busybox sh"]) {
  test(
    `under ${shell}, the launcher passes on its name and whether its folder is gone`,
    async () => {
      await using world = new World(built.path);
      installStub(world);
      const link = `${world.home}/stub/bin/other-name`;
      const told = async (before, name) =>
        (await world.sh(`${before}; ${shell} ${name}`)).stdout;
      assertEquals(
        await told("export NICATOR_ARGV0=stale NICATOR_NO_CWD=1", link),
        `${link} unset ${world.home}\n`,
      );
      for (const name of [link, "../stub/bin/other-name"]) {
        assertEquals(await told(IN_DELETED_FOLDER, name), `${name} 1 /\n`);
      }
      assertEquals(
        await told(`${IN_DELETED_FOLDER}; mkdir ~/gone`, link),
        `${link} 1 /\n`,
      );
    },
    { needs: [shell.split(" ")[0]] },
  );
}

test("the launcher locks from a deleted folder", async () => {
  await using world = new World(built.path);
  await world.newVault();
  await world.unlock();
  assert((await world.status()).pid);
  assertEquals((await world.sh(`${IN_DELETED_FOLDER}; nicator lock`)).code, 0);
  assert(!(await world.status()).pid);
});

test("variables for Deno and Node do not reach the launcher's Deno", async () => {
  await using world = new World(built.path);
  const { stdout: help } = await world.must([Deno.execPath(), "--help=full"]);
  // From the help, so that a later Deno's new variables are tried too.
  const documented = help.match(/\b(DENO|NODE)_[A-Z0-9_]+/g);
  assert(documented.includes("DENO_TRACE_PERMISSIONS"));
  const junk = [
    ...documented,
    "DENO_AUDIT_PERMISSIONS",
    "DENO_DONT_USE_INTERNAL_NODE_COMPAT_STATE_FD",
    "DENO_EXTRA_STDIO_FDS",
    "DENO_LOG_LAZY_LOAD",
    "DENO_PERMISSION_BROKER_PATH",
    "DENO_SNAPSHOT_IMPORT_GRAPH",
    "DENO_STARTUP_PHASES",
    "DENO_TOKIO_EVENT_INTERVAL",
    "DENO_TOKIO_GLOBAL_QUEUE_INTERVAL",
    "DENO_TOKIO_MAX_IO_EVENTS_PER_TICK",
    "DENO_UNSTABLE_CONTROL_SOCK",
    "DENO_UNSTABLE_CRON_SOCK",
    "DENO_V8_FLAGS",
    "NODE_CHANNEL_FD",
    "NODE_CHANNEL_SERIALIZATION_MODE",
    "NODE_UNIQUE_ID",
    "OTEL_DENO",
    "SSLKEYLOGFILE",
    "TMPDIR",
  ].map((name) => [name, "junk"]);
  const preload = world.write(`${world.root}/preload.cjs`, "console.log(1)");
  const env = {
    ...Object.fromEntries(junk),
    COMPLETE: "bash",
    NODE_OPTIONS: `--require ${preload}`,
  };
  assertStarts(await world.nicator(["--version"], { env }));
  assertEquals(world.filesIn(), []);
});
