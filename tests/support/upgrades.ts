// The tests that each release since 1.2.0 gets: what it left on users' machines keeps working.

import { assertEquals, assertMatch } from "@std/assert";
import { resolved } from "../../lib/base/paths.ts";
import { VERSION } from "../../lib/base/version.ts";
import { fixture, test } from "./harness.ts";
import { buildRelease } from "./releases.ts";
import { LOGIN, PASSPHRASE, World } from "./world.ts";

const P = ["-p", PASSPHRASE];
export const SCRIPT = ".local/share/nicator/helper.sh";
export const LEND = ["lend", "example.com/acme", "--name", "dev"];

/** A file of a release, with its blanks filled in for this world. */
export function pinned(world, version, name) {
  const blanks = { PROGRAM: world.program, HOME: world.home, UID: Deno.uid() };
  return fixture(`${version}/${name}`)
    .replace(/\/tmp\/nicator-@UID@\/socket|@HOME@\/run\/socket/g, world.socket)
    .replace(/@([A-Z]+)@/g, (_, blank) => blanks[blank]);
}

/** What a borrower gets with the folder and the settings that the release printed. */
export function borrow(
  world,
  version,
  loan = `${world.socket}.nicator-loans/dev`,
) {
  const env = Object.fromEntries(
    pinned(world, version, "dev.env").replace("/loan/", `${loan}/`).trim()
      .split("\n")
      .map((line) => line.split(/=(.*)/, 2)),
  );
  return world.passwordFor("https://example.com/acme/app.git", { env });
}

/** The files of `version`, with the daemon and the lender of `release`. */
function testFiles(version, release) {
  const needs = release === version ? ["history"] : [];
  const programOf = (world) =>
    needs.length ? buildRelease(world, release) : world.program;

  test(
    `the script and configs of ${version} serve git with the daemon of ${release}`,
    async () => {
      await using world = await World.locked();
      const env = { NICATOR_KEY_FILE: await world.addKey("job") };
      await world.must([await programOf(world), "unlock", ...P]);
      const pid = await world.daemonPid();
      world.write(SCRIPT, pinned(world, version, "helper.sh"));
      for (const config of ["fast", "socket"]) {
        world.write(
          ".gitconfig",
          pinned(world, version, `${config}.gitconfig`),
        );
        const login = { ...LOGIN, password: config };
        assertEquals((await world.credential("approve", login)).stderr, "");
        assertEquals(await world.passwordFor("https://example.com"), config);
      }
      assertEquals(
        (await world.ok(["token", "example.com"])).stdout,
        "socket\n",
      );
      assertEquals(await world.daemonPid(), pid);

      await world.ok(["lock"]);
      assertEquals(
        await world.passwordFor("https://example.com", { env }),
        "socket",
      );
      assertMatch(world.read(SCRIPT), new RegExp(`nicator ${VERSION}`));
      world.write(SCRIPT, pinned(world, version, "helper.sh"));
      assertEquals(await world.passwordFor("https://example.com"), "socket");
      await world.ok(["setup", "--undo"]);
      assertEquals(world.read(".gitconfig"), fixture("1.0.0/before.gitconfig"));
    },
    { needs },
  );

  test(
    `a named loan of ${release} has the files and the JSON of ${version}, and outlasts unlock but not lock`,
    async () => {
      await using world = await World.locked();
      const program = await programOf(world);
      await world.must([program, "unlock", ...P]);
      await world.ok(["add", "work@example.com/acme"], { input: "lent" });
      await world.must([program, ...LEND]);

      const loans = `${world.socket}.nicator-loans`;
      assertEquals(
        world.read(`${loans}/dev.env`),
        pinned(world, version, "dev.env"),
      );
      const listing = (await world.sh(`find ${loans} -printf '%y %m %P\\n'`))
        .stdout.split("\n")
        // The sticky bit keeps systemd-tmpfiles off a file, and gives nobody access.
        .map((line) => line.replace(/^(. )1(?=\d{3} )/, "$1"));
      for (
        const line of pinned(world, version, "loans.txt").trim().split("\n")
      ) {
        assertEquals(listing.includes(line), true, line);
      }
      // A named socket's loans have no links, and since 1.3.0 the JSON names one.
      await world.must("mkdir -p .local/share/nicator".split(" "));
      await Deno.symlink(loans, `${world.home}/.local/share/nicator/loans`);
      const [now, before] = [
        await world.status(),
        JSON.parse(pinned(world, version, "status.json")),
      ];
      const assertKept = (actual, expected) => {
        for (const [field, value] of Object.entries(expected)) {
          if (field === "loans") assertKept(actual.loans[0], value[0]);
          else if (field === "folder") {
            assertEquals(resolved(actual.folder), resolved(value));
          } else if (/pid|seconds_left/.test(field)) {
            assertEquals(actual[field] > 1, true);
          } else assertEquals(actual[field], value, field);
        }
      };
      assertKept(now, before);

      await world.unlock();
      assertEquals(await world.daemonPid() === now.pid, release === "today's");
      assertEquals(await borrow(world, version), "lent");
      await world.ok(["lock"]);
      assertEquals(await borrow(world, version), undefined);

      await world.must([program, ...LEND, ...P]);
      await world.ok(["add", "work@example.com/acme", ...P], { input: "next" });
      await world.ok([...LEND, ...P]);
      assertEquals(await borrow(world, version), "next");
      await world.must([program, ...LEND, ...P]);
      await world.ok(["lend", "--end", `${loans}/dev`]);
      assertEquals(await borrow(world, version), undefined);
    },
    { needs },
  );
}

function testMessages(version) {
  test(
    `${version} and today's release understand each other's failures, cures and notices`,
    async () => {
      await using world = await World.locked();
      const old = await buildRelease(world, version);
      const flags = ["-c", world.vault];
      for (
        const [daemon, client] of [[old, world.program], [world.program, old]]
      ) {
        await world.must([daemon, "unlock", ...P]);
        await world.store({ ...LOGIN, password: "p" });
        const run = async (words, input) =>
          (await world.run([client, ...flags, ...words], { input })).stderr;
        assertMatch(
          await run(["remove", "example.com/app"]),
          /\n +run: nicator remove https:\/\/dev@example.com -c \S+credentials\n$/,
        );
        assertMatch(
          await run(["erase"], "url=https://dev:p@example.com/app\n"),
          /to undo: nicator restore https:\/\/dev@example.com -c \S+credentials\n$/,
        );
        const whole = world.read(world.vault);
        world.write(world.vault, whole.slice(0, -1));
        assertMatch(
          await run(["list"]),
          /is damaged.*from memory\n +run: .*mv .* && nicator backup \S+ -c /,
        );
        world.write(world.vault, whole);
        const pid = await world.daemonPid();
        await world.addKey(`key-${pid}`);
        assertEquals(await world.daemonPid(), pid);
        await world.store({ ...LOGIN, password: "after key add" });
        await world.ok(["lock"]);
      }
    },
    { needs: ["history"] },
  );
}

/** Registers the tests of one release's fixtures and program. */
export function testUpgradeFrom(version) {
  for (const release of ["today's", version]) testFiles(version, release);
  testMessages(version);
}
