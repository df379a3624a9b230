// Packages, installing, completions and the man page.

import {
  assert,
  assertEquals,
  assertMatch,
  assertRejects,
  assertStringIncludes,
} from "@std/assert";
import { COMMANDS } from "../../lib/cli/table.ts";
import { ROOT, tool } from "../../scripts/build/tools.ts";
import { serveGit } from "../../scripts/support/git_server.ts";
import { test } from "../support/harness.ts";
import { PASSPHRASE, PREFIX, World } from "../support/world.ts";

const task = (args, env, cwd = ROOT) =>
  tool(Deno.execPath(), ["task", "-q", ...args], { env, cwd });

async function filesBelow(world, folder) {
  const { stdout } = await world.sh(
    "find . ! -type d ! -name report.xml | sort",
    { cwd: folder },
  );
  return stdout.replace("vendor-completions", "site-functions");
}

test(
  "both packages hold what install does, and run the main job from anywhere",
  async () => {
    await using outer = new World();
    await task(["package", "--output", outer.home]);
    await outer.must([
      "sh",
      "-ec",
      "sha256sum -c SHA256SUMS; mkdir tar; tar -xzf *.tar.gz -C tar --strip-components=1; dpkg-deb -x *.deb deb",
    ]);
    assertMatch(
      (await outer.sh("dpkg-deb -f *.deb")).stdout,
      /^Package: nicator\n/,
    );
    for (const prefix of [`${outer.home}/tar`, `${outer.home}/deb/usr`]) {
      assertEquals(
        await filesBelow(outer, prefix),
        await filesBelow(outer, PREFIX),
      );
      await using world = new World(prefix);
      world.env.PATH = `${prefix}/bin:/usr/bin:/bin`;
      const server = serveGit(world);
      const url = await server.addRepository("app.git", "dev:token");
      await world.ok(["setup", "-p", PASSPHRASE]);
      assertStringIncludes(world.read(".gitconfig"), world.program);
      await world.must(["git", "clone", url], {
        env: { GIT_ASKPASS: world.askpass("dev", "token") },
      });
      await world.must(["git", "-C", "app", "push"]);
    }
  },
  { needs: ["dpkg-deb"] },
);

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
  await world.ok(["init", ...place]);
  await world.ok(["unlock", ...place]);
  await task(["install"], env);
  await Deno.symlink(world.program, `${world.home}/linked`);
  await world.must([`${world.home}/linked`, "status"]);
  await world.ok(["lock"]);
  await task(["uninstall"], env);
  assertEquals(await filesBelow(outer, outer.home), "./.nicator-credentials\n");
});

test("a build that cannot start fails, and replaces nothing", async () => {
  await using world = new World();
  // `compile` writes into its checkout.
  const checkout = `${world.root}/checkout`;
  await Deno.mkdir(checkout);
  const sources =
    "deno.json deno.lock main.ts lib scripts docs README.md LICENSE";
  await tool("cp", ["-r", ...sources.split(" "), checkout]);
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
    const { denoDir } = JSON.parse(
      await tool(Deno.execPath(), ["info", "--json"]),
    );
    await world.must([
      "sh",
      "-ec",
      'mkdir -p cache/dl; ln -s "$0/npm" cache; ln -s "$0"/dl/esbuild* cache/dl',
      denoDir,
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

const SHELLS = {
  bash: [
    "bash --norc",
    `. ${PREFIX}/share/bash-completion/completions/nicator`,
  ],
  zsh: [
    "zsh -f",
    `fpath=(${PREFIX}/share/zsh/site-functions $fpath); autoload compinit; compinit -u -D`,
  ],
  fish: [
    "fish --no-config",
    `source ${PREFIX}/share/fish/vendor_completions.d/nicator.fish`,
  ],
};

for (const [shell, [start, load]] of Object.entries(SHELLS)) {
  test(
    `Tab completes commands, options, values and files in ${shell}`,
    async () => {
      await using world = new World();
      assert(
        (await world.ok(["completions", shell])).stdout.includes("unlock"),
      );
      world.write("netrc-file", "");
      world.write("bin/nicator", '#!/bin/sh\necho "<$*>"\n', 0o700);
      const terminal = world.terminal(start, {
        env: { TERM: "dumb", PATH: `${world.home}/bin:/usr/bin:/bin` },
      });
      await terminal.type(`${load}; nicator loaded\r`);
      await terminal.expect("<loaded>");
      for (
        const [keys, completed] of [
          ["unl\t--tim\t", "unlock --timeout"],
          [
            "-c netr\texp\t--form\tgit-\t",
            "-c netrc-file export --format git-credentials",
          ],
          ["import --dry\tnetr\t", "import --dry-run netrc-file"],
          ["completions fi\t", "completions fish"],
          ["help doc\t", "help doctor"],
        ]
      ) {
        await terminal.type(`nicator ${keys}\r`);
        await terminal.expect(`<${completed}>`);
      }
    },
    { needs: [shell] },
  );
}
