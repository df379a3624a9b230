import { assert, assertEquals } from "@std/assert";
import { test } from "../../support/harness.ts";
import { blocksOf } from "../../support/manual.ts";
import { PREFIX, World } from "../../support/world.ts";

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
          ["mer\t--del\tnetr\t", "merge --delete-source netrc-file"],
          ["import --from\t", "import --from-config"],
          ["setup --imp\t", "setup --import"],
          ["completions fi\t", "completions fish"],
          ["help doc\t", "help doctor"],
          ["key rem\tli\t", "key remove li"],
          ["key add a --ssh-k\tnetr\t", "key add a --ssh-key netrc-file"],
          ["key list --js\t", "key list --json"],
          ["key remove a --ssh-k\t", "key remove a --ssh-k"],
          ["key add a --js\t", "key add a --js"],
          ["len\ta.test --na\t", "lend a.test --name"],
        ]
      ) {
        await terminal.type(`nicator ${keys}\r`);
        await terminal.expect(`<${completed}>`);
      }
    },
    { needs: [shell] },
  );
}

for (const before of ["", "autoload -Uz compinit; compinit"]) {
  test(
    `the manual's line gives zsh the completions in ~/.local, ${
      before ? "after" : "without"
    } a compinit of the user's`,
    async () => {
      await using world = new World();
      const { home, must, terminal } = await world.newUser();
      const [line] = blocksOf("install.md", "zsh");
      await must(
        `mkdir -p .local/share; cp -r ${PREFIX}/share/zsh .local/share; cat >.zshrc`,
        { input: `${before}\nnicator() { echo "<$*>" }\n${line}` },
      );
      // The second start finds what the first has cached.
      for (const _ of [1, 2]) {
        const zsh = terminal("zsh", { env: { TERM: "dumb", ZDOTDIR: home } });
        await zsh.type("nicator ready\r");
        await zsh.expect("<ready>");
        await zsh.type("nicator unl\t--tim\t\r");
        await zsh.expect("<unlock --timeout>");
        await zsh.type("exit\r");
        assertEquals(await zsh.end(), 0);
      }
    },
    { needs: ["zsh", "root", "setpriv"] },
  );
}
