// Every command and helper, with every source of a secret and every way to name
// the vault and the socket. A user of its own has a default socket of its own.

import { assertEquals } from "@std/assert";
import { lstatOrNull } from "../../../lib/base/paths.ts";
import { until } from "../../../scripts/support/terminal.ts";
import { fixture, IS_STRESS, test } from "../../support/harness.ts";
import { World } from "../../support/world.ts";

const needs = ["root", "setpriv"];
const SITE = "protocol=https\\nhost=a.test\\n";
const ask = (action, more = "") => `printf '${SITE}${more}' | git ${action}`;
const tell = (action, password) =>
  `test -z "$(${
    ask(`credential ${action}`, `username=me\\npassword=${password}\\n`)
  } 2>&1)"`;
const docker = (verb, input = "") =>
  `echo '${input}' | docker-credential-nicator ${verb}`;

/** Each succeeds only if it has opened the vault that is meant. */
const COMMANDS = {
  "unlock": "n unlock",
  "setup": "n setup 2>&1 | grep 'unlocked for'",
  "list": "n list | grep a.test",
  "add": "echo t | n add me@b.test",
  "remove": "n remove a.test",
  "restore": "n restore old.test",
  "import": "n import plain",
  "lend": "n lend a.test && n lock",
  "key list": "n key list | grep laptop",
  "export": "n export | grep password=token",
  "passwd": "n passwd",
  "key add": "n key add new",
  "key remove": "n key remove spare",
  "doctor": "n doctor | grep 'no token expires'",
  "token": "n token a.test | grep token",
  "git get": `${
    ask("-c 'credential.helper=!echo quit=1 #' credential fill")
  } | grep password=token`,
  "git store": tell("approve", "new"),
  "git erase": tell("reject", "other"),
  "Docker get": `${docker("get", "r.test")} | grep login`,
  "Docker store": docker(
    "store",
    '{"ServerURL":"r.test","Username":"u","Secret":"s"}',
  ),
  "Docker erase": docker("erase", "r.test"),
  "Docker list": `${docker("list")} | grep r.test`,
};

const SOURCES = {
  "nothing": {},
  "-p passphrase": { given: "-p x" },
  "-p key": { given: '-p "$(cat job.key)"' },
  "file with the passphrase": { env: { NICATOR_KEY_FILE: "~/x.key" } },
  "file with a key": { env: { NICATOR_KEY_FILE: "~/job.key" } },
  "the line's file": { line: "-k ~/job.key" },
  "agent": { env: { SSH_AUTH_SOCK: "agent" } },
  "agent after lock": { env: { SSH_AUTH_SOCK: "agent" }, before: "n lock" },
  "NICATOR_ASKPASS": { env: { NICATOR_ASKPASS: "./askpass" } },
  "terminal": { isTyped: true },
  "SSH_ASKPASS": { env: { SSH_ASKPASS: "./askpass", DISPLAY: ":0" } },
};

/** One column for each source: Y opens, - does not, and . cannot be said. */
// deno-fmt-ignore
const EXPECTED = {
  //              none -p  -p key  file  file  line  agent held  ask  tty  SSH_
  //                               pass  key   file              pass      ASKPASS
  "unlock":       "-   Y   Y       Y     Y     Y     Y     Y     Y    Y    -",
  "setup":        "-   Y   Y       Y     Y     Y     Y     -     Y    Y    -",
  "list":         "-   Y   Y       Y     Y     Y     Y     -     Y    Y    -",
  "add":          "-   Y   Y       Y     Y     Y     Y     -     Y    Y    -",
  "remove":       "-   Y   Y       Y     Y     Y     Y     -     Y    Y    -",
  "restore":      "-   Y   Y       Y     Y     Y     Y     -     Y    Y    -",
  "import":       "-   Y   Y       Y     Y     Y     Y     -     Y    Y    -",
  "lend":         "-   Y   Y       Y     Y     Y     Y     -     Y    Y    -",
  "key list":     "-   Y   Y       Y     Y     Y     Y     -     Y    Y    -",
  "export":       "-   Y   Y       Y     Y     -     -     -     Y    Y    -",
  "passwd":       "-   Y   Y       Y     Y     -     -     -     Y    Y    -",
  "key add":      "-   Y   -       Y     -     -     -     -     Y    Y    -",
  "key remove":   "-   Y   -       Y     -     -     -     -     Y    Y    -",
  "doctor":       "-   Y   Y       -     -     -     -     -     -    -    -",
  "token":        "-   Y   Y       Y     Y     Y     Y     -     Y    Y    Y",
  "git get":      "-   .   .       Y     Y     Y     Y     -     Y    Y    Y",
  "git store":    "-   .   .       Y     Y     Y     Y     -     -    -    -",
  "git erase":    "-   .   .       Y     Y     Y     Y     -     -    -    -",
  "Docker get":   "-   .   .       Y     Y     Y     Y     -     Y    Y    Y",
  "Docker store": "-   .   .       Y     Y     Y     Y     -     Y    Y    Y",
  "Docker erase": "-   .   .       Y     Y     Y     Y     -     Y    Y    Y",
  "Docker list":  "-   .   .       Y     Y     Y     Y     -     -    -    -",
};

const PLACE = "-c ~/other -s ~/run/other";
const variables = (vault, socket) => ({
  NICATOR_CREDENTIALS: vault,
  NICATOR_SOCKET: socket,
});

/** Where a lower rank names something too, it names what does not exist. */
const NAMINGS = {
  default: {
    vault: ".nicator-credentials",
    socket: "/tmp/nicator-$(id -u)/socket",
  },
  variable: { env: variables("~/other", "~/run/other") },
  // setup replaces the line, and so takes neither from it.
  line: { line: PLACE, not: /setup/ },
  // Docker passes no flags.
  flag: {
    flags: PLACE,
    line: PLACE,
    env: variables("~/no", "~/no/no"),
    not: /Docker/,
  },
};

async function preparedUser(world) {
  const user = await world.newUser();
  const agent = `${user.home}/agent`;
  world.serve([...user.become, "ssh-agent", "-D", "-a", agent]);
  await until(() => lstatOrNull(agent));
  await user.newVault("x", "template");
  await user.must(
    `export SSH_AUTH_SOCK=agent; n() { nicator -c template -p x "$@"; }
    ssh-add -; n unlock
    n key add laptop --ssh; n key add job >job.key; n key add spare >spare.key
    echo token | n add me@a.test; echo login | n add docker://me@r.test
    echo old | n add me@old.test; n remove old.test; n lock
    echo x >x.key; echo https://me:p@c.test >plain; mkdir .docker
    echo '{"auths":{"r.test":{}},"credsStore":"nicator"}' >.docker/config.json
    printf '#!/bin/sh\necho x\n' >askpass; chmod +x askpass`,
    { input: fixture("format-2/laptop") },
  );
  return user;
}

/** Whether the command opens the vault. Only the socket that is meant may be left live. */
async function opens(user, { command, source, naming }) {
  const { vault = "other", socket = "~/run/other", flags = "" } = naming;
  const env = { NICATOR_SOCKET: undefined, ...naming.env, ...source.env };
  const define = `n() { nicator ${flags} ${source.given ?? ""} "$@"; }`;
  const sh = (line) => user.must(`${define}; ${line}`, { env });
  await sh(
    `rm -rf .gitconfig .nicator-credentials other run /tmp/nicator-$(id -u)
    cp template ${vault}
    git config --global credential.helper "nicator ${naming.line ?? ""} ${
      source.line ?? ""
    }"
    ${source.before ?? ":"}`,
  );
  let isOpened;
  if (source.isTyped || command === "passwd") {
    const terminal = user.terminal(
      `${define}; ${COMMANDS[command]}; echo "<$?>"`,
      { env },
    );
    const replies = {
      "assphrase for": source.isTyped ? "x" : "\x04",
      "New passphrase": "y",
      "Once more": "y",
      "[y/N]": "n",
    };
    await until(async () => {
      for (const [prompt, reply] of Object.entries(replies)) {
        if (!terminal.screen.includes(prompt)) continue;
        delete replies[prompt];
        await terminal.type(`${reply}\r`);
      }
      return /<\d+>/.test(terminal.screen);
    }, () => terminal.screen);
    isOpened = terminal.screen.includes("<0>");
  } else {
    isOpened =
      (await user.sh(`${define}; ${COMMANDS[command]}`, { env })).code === 0;
  }
  const { stdout } = await sh(
    `git credential-cache --socket ${socket} exit
    find . /tmp/nicator-$(id -u) -type s ! -name agent 2>/dev/null || :`,
  );
  assertEquals(stdout, "");
  return isOpened;
}

test(
  "property: every command opens the vault with the sources of its row, however the vault is named",
  async () => {
    await using world = new World();
    const user = await preparedUser(world);
    const wrong = [];
    for (const [row, [command, marks]] of Object.entries(EXPECTED).entries()) {
      const namings = Object.entries(NAMINGS).filter(([, { not }]) =>
        !not?.test(command)
      );
      for (
        const [column, [name, source]] of Object.entries(SOURCES).entries()
      ) {
        const mark = marks.split(/ +/)[column];
        // Each source and each command meets each naming. Under stress, each pair does.
        const own = IS_STRESS
          ? namings
          : [namings[(row + column) % namings.length]];
        for (const [how, naming] of mark === "." ? [] : own) {
          if (
            await opens(user, { command, source, naming }) === (mark === "Y")
          ) continue;
          wrong.push(`${command} with ${name}, by ${how}`);
        }
      }
    }
    assertEquals(wrong, []);
  },
  { needs: [...needs, "ssh-agent"] },
);
