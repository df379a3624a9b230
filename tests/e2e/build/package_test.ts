// Packages, installing and the man page.

import {
  assert,
  assertEquals,
  assertMatch,
  assertRejects,
  assertStringIncludes,
} from "@std/assert";
import { COMMANDS } from "../../../lib/cli/table.ts";
import { TARGETS } from "../../../scripts/build/bundle.ts";
import { emulatedCopy, emulatorFor } from "../../../scripts/build/emulation.ts";
import { ROOT, tool } from "../../../scripts/build/tools.ts";
import { serveGit } from "../../../scripts/support/git_server.ts";
import { fixturePath, test } from "../../support/harness.ts";
import { builtOnce } from "../../support/once.ts";
import {
  ARCHITECTURE,
  builtPackages,
  copySource,
  DEB,
  denoCache,
  task,
} from "../../support/packages.ts";
import { PASSPHRASE, PREFIX, World } from "../../support/world.ts";

/** Sorted, and without what Debian's policy adds or renames. */
async function filesBelow(world, folder) {
  const { stdout } = await world.sh("find . ! -type d", {
    cwd: folder,
  });
  return stdout.replace("vendor-completions", "site-functions")
    .replaceAll(".1.gz", ".1").trim().split("\n")
    .filter((path) => !/lintian|changelog/.test(path)).sort();
}

async function builtDeb(world) {
  return `${await builtPackages(world)}/${DEB}`;
}

/** The prefixes of both packages, unpacked. */
async function unpack(world) {
  const folder = await builtOnce(world, "unpacked", async (folder) => {
    await world.must([
      "sh",
      "-ec",
      `dpkg-deb -R "$1" "$0/deb"; mkdir "$0/tar"; cd "$2"; sha256sum -c SHA256SUMS
       tar -xzf *.tar.gz -C "$0/tar" --strip-components=1`,
      folder,
      await builtDeb(world),
      await builtPackages(world),
    ]);
  });
  return [`${folder}/tar`, `${folder}/deb/usr`];
}

test(
  "both packages hold what install does, and run the main job from anywhere",
  async () => {
    await using outer = new World();
    for (const prefix of await unpack(outer)) {
      assertEquals(
        await filesBelow(outer, prefix),
        await filesBelow(outer, PREFIX),
      );
      await using world = new World(prefix);
      world.env.PATH = `${prefix}/bin:/usr/bin:/bin`;
      const server = serveGit(world);
      const url = await server.addRepository("app.git", "dev:token");
      await world.ok(["setup", "-p", PASSPHRASE]);
      assertStringIncludes(
        world.read(".local/share/nicator/helper.sh"),
        world.program,
      );
      await world.must(["git", "clone", url], {
        env: { GIT_ASKPASS: world.askpass("dev", "token") },
      });
      await world.must(["git", "-C", "app", "push"]);
    }
  },
  { needs: ["dpkg-deb"] },
);

test(
  "both packages carry the licences and the manual, and a man page for each name",
  async () => {
    await using world = new World();
    for (const prefix of await unpack(world)) {
      const folder = `${prefix}/share/doc/nicator`;
      for (
        const notice of [
          /The nicator maintainers\n\nPermission/,
          /contains Deno, [^]{0,99} the Deno authors\n\nPermission/,
          /standard library[^]{0,99} the Deno authors\.\n\nPermission/,
          /hash-wasm[^]{0,99} Dani Bir/,
        ]
      ) assertMatch(world.read(`${folder}/copyright`), notice);
      for (const path of ["README.md", "docs"]) {
        await world.must([
          "diff",
          "-r",
          `${ROOT}/${path}`,
          `${folder}/${path}`,
        ]);
      }
      for (const name of world.filesIn(`${prefix}/bin`)) {
        const { stdout } = await world.must(
          ["man", "-M", `${prefix}/share/man`, name],
        );
        assertMatch(stdout, /^FILES\n +~\/\.nicator-credentials$/m);
        assertMatch(stdout, /^EXAMPLES\n[^]*^ +nicator setup --docker$/m);
      }
    }
  },
  { needs: ["dpkg-deb", "man", "groff"] },
);

test("lintian finds no error in the .deb", async () => {
  await using world = new World();
  const { code, stdout } = await world.run(
    ["lintian", "--fail-on", "error", await builtDeb(world)],
    { env: { TMPDIR: world.root } },
  );
  assertEquals(code, 0, stdout);
}, { needs: ["dpkg-deb", "lintian"] });

test(
  "the .deb names its maintainer, and the libc that its Deno needs",
  async () => {
    await using world = new World();
    const control = await tool("dpkg-deb", ["-f", await builtDeb(world)]);
    const maintainer = `"Zoë \\"$&\\" O'Neil, Jr." <nicator@nicator.invalid>`;
    assertStringIncludes(control, `\nMaintainer: ${maintainer}\n`);
    const [, usr] = await unpack(world);
    assertStringIncludes(
      await tool("zcat", [`${usr}/share/doc/nicator/changelog.gz`]),
      `\n -- ${maintainer}  `,
    );
    const { stdout: libc } = await world.sh(
      "readelf -V bin/nicator lib/nicator/deno | grep -oP 'Name: GLIBC_\\K[0-9.]+' | sort -V | tail -1",
      { cwd: usr },
    );
    assertStringIncludes(control, `Depends: libc6 (>= ${libc.trim()}),`);
  },
  { needs: ["dpkg-deb", "readelf"] },
);

test("a maintainer cannot add fields to the .deb", async () => {
  await using world = new World();
  for (const name of ["DEBFULLNAME", "DEBEMAIL"]) {
    const env = { [name]: "me@example.com\nEssential: yes" };
    await assertRejects(
      () => task(["package", "--output", world.home], env),
      Error,
      `${name} must be one`,
    );
  }
  assertEquals(world.filesIn(), []);
});

test(
  "a package for another processor is not run without an emulator, and says so",
  async () => {
    await using world = new World();
    world.write("package/deno", "no program, but it names GLIBC_2.17\n");
    world.write(
      "bin/npm",
      `#!/bin/sh\ntar -czf deno.tgz -C ${world.home} package && echo deno.tgz\n`,
      0o700,
    );
    const other = ARCHITECTURE === "amd64" ? "arm64" : "amd64";
    assertStringIncludes(
      await task(["package", "--target", other, "--output", world.home], {
        PATH: `${world.home}/bin:${Deno.env.get("PATH")}`,
        QEMU_LD_PREFIX: world.home,
      }),
      `the program was not run, since it is for ${other}`,
    );
  },
  { needs: ["dpkg-deb"] },
);

test(
  "the arm64 package starts under emulation, and opens the fixture vaults",
  async () => {
    await using world = new World();
    assertStringIncludes(
      await task(["package", "--target", "arm64", "--output", world.home], {
        npm_config_offline: "true",
      }),
      "the program starts under emulation",
    );
    await world.must([
      "sh",
      "-ec",
      "mkdir arm; tar -xzf *arm64.tar.gz -C arm --strip-components=1",
    ]);
    const program = await emulatedCopy(`${world.home}/arm`, {
      copy: `${world.home}/emulated`,
      emulator: emulatorFor(TARGETS[1]),
    });
    for (
      const [vault, ...secret] of [
        ["format-1.vault", "-p", "correct horse ä"],
        ["format-2/vault", "-k", fixturePath("format-2/paper")],
        ["original/v0.3.3.vault", "-p", "correct horse"],
      ]
    ) {
      const args = ["export", "-c", fixturePath(vault), ...secret];
      const { stdout } = await world.must([program, ...args]);
      assertMatch(stdout, /^password=/m);
      assertEquals(stdout, (await world.ok(args)).stdout);
    }
  },
  { needs: ["dpkg-deb", "arm64"] },
);

test("the .deb has the sum of each of its files", async () => {
  await using world = new World();
  const [, usr] = await unpack(world);
  const { stdout } = await world.must(
    [
      "sh",
      "-ec",
      "cd ..; md5sum -c DEBIAN/md5sums | wc -l; find usr -type f | wc -l; md5sum --quiet -c DEBIAN/md5sums",
    ],
    { cwd: usr },
  );
  assertMatch(stdout, /^(\d\d+)\n\1\n$/);
}, { needs: ["dpkg-deb"] });

test("every link of the installed manual leads to a page and a heading", () => {
  const top = `${PREFIX}/share/doc/nicator`;
  const pages = [
    "README.md",
    ...[...Deno.readDirSync(`${top}/docs`)].map(({ name }) => `docs/${name}`),
  ];
  let count = 0;
  for (const page of pages) {
    // A pattern in a block of code may look like a link.
    const prose = Deno.readTextFileSync(`${top}/${page}`)
      .replace(/^ *```[^]*?^ *```/gm, "");
    for (
      const [, link] of prose.matchAll(
        /\]\((?!https:)([^)]+)\)/g,
      )
    ) {
      const { pathname, hash } = new URL(link, `file://${top}/${page}`);
      const anchors = Deno.readTextFileSync(pathname).match(/(?<=^#+ ).*/gm)
        ?.map((heading) =>
          `#${
            heading.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-")
          }`
        );
      assert(!hash || anchors.includes(hash), `${page}: ${link}`);
      count++;
    }
  }
  assert(count > 30);
});

test("install replaces a running program, and uninstall leaves only the vault", async () => {
  await using outer = new World();
  const env = { PREFIX: outer.home };
  assertMatch(
    await task(["install"], env),
    /installed .* as (one compiled binary|a launcher)/,
  );
  for (const name of ["git-credential-nicator", "docker-credential-nicator"]) {
    assertEquals(await Deno.readLink(`${outer.home}/bin/${name}`), "nicator");
  }
  await using world = new World(outer.home);
  const place = ["-c", outer.vault, "-p", PASSPHRASE];
  await outer.newVault();
  await world.ok(["unlock", ...place]);
  await task(["install"], env);
  await Deno.symlink(world.program, `${world.home}/linked`);
  await world.must([`${world.home}/linked`, "status"]);
  await world.ok(["lock"]);
  await task(["uninstall"], env);
  assertEquals(await filesBelow(outer, outer.home), ["./.nicator-credentials"]);
});

test("a build that cannot start fails, and replaces nothing", async () => {
  await using world = new World();
  // `compile` writes into its checkout.
  const checkout = await copySource(`${world.root}/checkout`);
  await Deno.symlink(world.home, `${checkout}/dist`);
  world.write("bin/nicator", "installed before");
  world.write("lib/nicator/main.js", "its bundle");
  world.write("nicator", "compiled before");
  const everything = async () =>
    (await world.sh("find . | sort; grep -r . | sort")).stdout;
  const before = await everything();
  // Deno takes any executable for its runtime.
  const env = { PREFIX: world.home, DENORT_BIN: "/bin/false" };
  for (const name of ["install", "package", "compile"]) {
    await assertRejects(
      () => task([name], env, checkout),
      Error,
      "what was built does not start",
    );
    assertEquals(await everything(), before, name);
  }
});

test("a program that could look for a module on disk is not built", async () => {
  await using world = new World();
  const checkout = await copySource(`${world.root}/checkout`);
  const main = `${checkout}/main.ts`;
  const plugin = "if (Deno.args[9]) await import(Deno.args[9]);\n";
  world.write(main, plugin + world.read(main));
  await assertRejects(
    () => task(["install"], { PREFIX: world.home }, checkout),
    Error,
    "could look for a module on disk: main.js has import(Deno.args[9])",
  );
  assertEquals(world.filesIn(), []);
});

/** A proxy that answers every download itself, with a page. */
async function servePage(world) {
  await world.must([
    "sh",
    "-c",
    `openssl req -x509 -newkey rsa:2048 -nodes -keyout key -out cert \\
       -subj /CN=proxy -addext subjectAltName=DNS:dl.deno.land \\
       -addext basicConstraints=CA:FALSE`,
  ]);
  const asked = [];
  const pages = Deno.serve({
    hostname: "127.0.0.1",
    port: 0,
    cert: world.read("cert"),
    key: world.read("key"),
    onListen() {},
  }, (request) => {
    asked.push(request.url);
    return new Response("<html>Please sign in.</html>", {
      headers: { "content-type": "text/html" },
    });
  });
  world.cleanups.use(pages);
  const proxy = world.cleanups.use(
    Deno.listen({ hostname: "127.0.0.1", port: 0 }),
  );
  const tunnel = async (client) => {
    await client.read(new Uint8Array(4096));
    await client.write(new TextEncoder().encode("HTTP/1.1 200 OK\r\n\r\n"));
    const server = await Deno.connect(pages.addr);
    await Promise.allSettled([
      client.readable.pipeTo(server.writable),
      server.readable.pipeTo(client.writable),
    ]);
  };
  (async () => {
    for await (const client of proxy) tunnel(client);
  })();
  const env = {
    HTTPS_PROXY: `http://127.0.0.1:${proxy.addr.port}`,
    DENO_CERT: `${world.home}/cert`,
  };
  return { asked, env };
}

test(
  "a page in place of the runtime gives a launcher, and is not kept",
  async () => {
    await using world = new World();
    const { asked, env } = await servePage(world);
    // A cache with the packages and the bundler, but no runtime.
    await world.must([
      "sh",
      "-ec",
      'mkdir -p cache/dl; ln -s "$0/npm" cache; ln -s "$0"/dl/esbuild* cache/dl',
      await denoCache(),
    ]);
    for (const downloads of [1, 2]) {
      const { stdout } = await world.must(
        [Deno.execPath(), "task", "-q", "install"],
        {
          cwd: ROOT,
          env: {
            ...env,
            DENO_DIR: `${world.home}/cache`,
            DENO_NO_UPDATE_CHECK: "1",
            PREFIX: world.home,
          },
        },
      );
      assertStringIncludes(stdout, "as a launcher");
      assertEquals(asked.filter((url) => /denort/.test(url)).length, downloads);
    }
  },
  { needs: ["openssl"] },
);

test(
  "the man page renders without a warning, and has every command",
  async () => {
    await using world = new World();
    const { stdout, stderr } = await world.must([
      "man",
      "--warnings",
      "-l",
      `${PREFIX}/share/man/man1/nicator.1`,
    ]);
    assertEquals(stderr, "");
    for (const { name } of COMMANDS) {
      assertMatch(
        stdout,
        new RegExp(`^ +${name}\\b`, "m"),
      );
    }
  },
  { needs: ["man", "groff"] },
);
