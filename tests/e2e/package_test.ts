// Packages, installing, completions and the man page.

import {
  assert,
  assertEquals,
  assertMatch,
  assertStringIncludes,
} from "@std/assert";
import { COMMANDS } from "../../lib/cli/table.ts";
import { ROOT, tool } from "../../scripts/build/tools.ts";
import { serveGit } from "../../scripts/support/git_server.ts";
import { test } from "../support/harness.ts";
import { PASSPHRASE, PREFIX, World } from "../support/world.ts";

const task = (args, env) =>
  tool(Deno.execPath(), ["task", "-q", ...args], { env, cwd: ROOT });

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
