// docs/install.md: checking a download, and installing, upgrading and removing a tarball.

import {
  assert,
  assertEquals,
  assertMatch,
  assertNotEquals,
} from "@std/assert";
import { lstatOrNull } from "../../../lib/base/paths.ts";
import { VERSION } from "../../../lib/base/version.ts";
import { ROOT } from "../../../scripts/build/tools.ts";
import { test } from "../../support/harness.ts";
import { blocksOf } from "../../support/manual.ts";
import {
  ARCHITECTURE,
  builtPackages,
  copySource,
  DEB,
  denoCache,
  OFFLINE,
  TARBALL,
} from "../../support/packages.ts";
import { buildRelease } from "../../support/releases.ts";
import { PASSPHRASE, PREFIX, World } from "../../support/world.ts";

const PAGE = Deno.readTextFileSync(`${ROOT}/docs/install.md`);

/** The PATH of someone who has not installed nicator yet. */
const env = { PATH: "/usr/bin:/bin" };

function blockWith(words, language = "sh") {
  return blocksOf("install.md", language).find((block) => block.includes(words))
    .replaceAll("amd64", ARCHITECTURE);
}

async function download(world, folder = world.home) {
  await Deno.mkdir(folder, { recursive: true });
  for (const name of [TARBALL, DEB, "SHA256SUMS"]) {
    await Deno.symlink(
      `${await builtPackages(world)}/${name}`,
      `${folder}/${name}`,
    );
  }
}

async function cutShort(world, name) {
  await world.must([
    "sh",
    "-ec",
    'head -c 1000000 "$0" >part; mv part "$0"',
    name,
  ]);
}

async function filesOfLocal(world) {
  const { stdout } = await world.sh("cd .local && find . ! -type d | sort");
  return stdout.trim().split("\n");
}

test("install.md names the packages of this version", () => {
  const named = PAGE.match(/(?<=nicator[-_ ])\d+\.\d+\.\d+/g);
  assertEquals([...new Set(named)], [VERSION], "update docs/install.md");
});

test(
  "the manual's lines upgrade beside an older tarball, and remove nicator and nothing else",
  async () => {
    await using world = await World.locked();
    const old = (await buildRelease(world, "1.1.0")).replace(/bin\/\w+$/, "");
    await world.must([
      "sh",
      "-ec",
      `mkdir .local; cd "$0"; cp -a bin share ~/.local
       [ ! -d lib/nicator ] || cp -a --parents lib/nicator ~/.local
       tar -czf ~/nicator-1.1.0-linux-${ARCHITECTURE}.tar.gz share`,
      old,
    ]);
    world.write(".local/bin/other", "mine");
    await download(world);
    const program = `${world.home}/.local/bin/nicator`;
    await world.must([program, "setup", "-p", PASSPHRASE]);
    await world.ok(["add", "me@example.com"], { input: "token" });
    const oldPid = await world.daemonPid();

    for (const _ of [1, 2]) {
      assertEquals(await world.sh(blockWith("tar -xzf"), { env }), {
        code: 0,
        stdout: blockWith(`nicator ${VERSION}`, "text"),
        stderr: "",
      });
    }
    await world.must([program, "unlock", "-p", PASSPHRASE]);
    assertNotEquals(await world.daemonPid(), oldPid);
    assertEquals(await world.passwordFor("https://example.com"), "token");

    for (const _ of [1, 2]) {
      await world.must(["sh", "-ec", blockWith("setup --undo")], {
        env: { PATH: `${world.home}/.local/bin:${env.PATH}` },
      });
    }
    for (const _ of [1, 2]) {
      await world.must(["sh", "-c", blockWith("rm -f")], { env });
    }
    assertEquals(
      (await filesOfLocal(world)).filter((path) =>
        !path.startsWith("./share/nicator/")
      ),
      ["./bin/other"],
    );
    assertEquals(await world.passwords(), ["token"]);
  },
  { needs: ["dpkg-deb", "history"] },
);

test(
  "the manual's lines install afresh, and change nothing when they fail",
  async () => {
    await using world = new World();
    const [add, check] = ["tar -xzf", "missing SHA256SUMS"].map((words) => () =>
      world.sh(blockWith(words), { env })
    );
    // Without ~/.local, the removal must not take the current folder for it.
    world.write("bin/nicator", "mine");
    for (const line of [blockWith("tar -xzf"), blockWith("rm -f")]) {
      assertNotEquals((await world.sh(line, { env })).code, 0);
    }
    assertEquals(world.filesIn(), ["bin"]);
    assertEquals(world.read("bin/nicator"), "mine");

    await download(world);
    assertEquals((await check()).stdout, blockWith(": OK", "text"));
    assertEquals((await add()).code, 0);

    await cutShort(world, TARBALL);
    const refused = await check();
    assertEquals(refused.code, 1);
    assertMatch(refused.stdout, /\.tar\.gz: FAILED$/m);
    assertNotEquals((await add()).code, 0);
    await world.must([`${world.home}/.local/bin/nicator`, "--version"]);
  },
  { needs: ["dpkg-deb"] },
);

test(
  "another builder, with another folder, cache, clock, umask and environment, gets the same packages",
  async () => {
    await using world = new World();
    // Only root can be someone else.
    const builder = Deno.uid() === 0 ? await world.newUser() : world;
    const { home } = builder;
    await download(world, `${home}/Downloads`);
    const checkout = await copySource(`${home}/some where/else é`);
    const runtime = Deno.env.get("DENORT_BIN");
    await world.must([
      "sh",
      "-ec",
      `mkdir bin cache tmp; cp -r "$0/npm" "$0/dl" cache; cp "$1" bin/deno
       [ -z "$2" ] || cp "$2" bin/denort
       chown -Rh --reference=. .; chmod g+s tmp`,
      await denoCache(),
      Deno.execPath(),
      runtime ?? "",
    ], { cwd: home });

    // The registry's settings may fetch the packages, but must not enter the program.
    world.write(
      `${home}/.npmrc`,
      "@acme:registry=http://127.0.0.1:1/\n",
      0o644,
    );
    const isLauncher = !!lstatOrNull(`${PREFIX}/lib/nicator`);
    const lines = [
      "umask 077",
      `cd '${checkout}'`,
      /^ +(export DEBFULLNAME.*)/m.exec(PAGE)[1].replace("amd64", ARCHITECTURE),
      blockWith("dist/SHA256SUMS").replace(
        /npx -y deno@\S+ task package/,
        `deno task package${isLauncher ? " --launcher" : ""}`,
      ),
    ];
    const { code, stdout, stderr } = await builder.sh(lines.join("\n"), {
      env: {
        ...OFFLINE,
        PATH: `${home}/bin:${env.PATH}`,
        NPM_CONFIG_REGISTRY: Deno.env.get("NPM_CONFIG_REGISTRY"),
        DENO_DIR: `${home}/cache`,
        DENO_NO_UPDATE_CHECK: "1",
        // With --launcher, a runtime that would compile is not used.
        DENORT_BIN: isLauncher ? "/bin/false" : runtime && `${home}/bin/denort`,
        TMPDIR: `${home}/tmp`,
        TZ: "Asia/Kathmandu",
        LC_ALL: "tr_TR.UTF-8",
        SOURCE_DATE_EPOCH: "400000000",
        DEBFULLNAME: "Somebody Else",
        TAR_OPTIONS: "--blocking-factor=1",
        GZIP: "-1",
        DENO_UNSTABLE_SLOPPY_IMPORTS: "1",
        OTEL_PROPAGATORS: "baggage",
        JSR_URL: "http://127.0.0.1:1/jsr/",
        ESBUILD_BINARY_PATH: "/bin/false",
        POSIXLY_CORRECT: "1",
      },
    });
    assertEquals(code, 0, stdout + stderr);
    assert(stdout.endsWith(blockWith(": OK", "text")), stdout);
    assertEquals(
      world.read(`${checkout}/dist/SHA256SUMS`),
      world.read(`${home}/Downloads/SHA256SUMS`),
    );
  },
  { needs: ["dpkg-deb"] },
);
