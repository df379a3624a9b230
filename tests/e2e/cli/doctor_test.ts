import { assert, assertEquals, assertMatch } from "@std/assert";
import { toBytes } from "../../../lib/base/bytes.ts";
import { BoundedReader } from "../../../lib/base/streams.ts";
import { until } from "../../../scripts/support/terminal.ts";
import { assertLacks, fixture, test } from "../../support/harness.ts";
import { PASSPHRASE, World } from "../../support/world.ts";

const sh = (line) => (world) => world.must(["sh", "-c", line]);

/** A stand-in that answers `status` as a daemon of another release would. */
async function otherDaemon(world) {
  await world.ok(["lock"]);
  const listener = Deno.listen({ transport: "unix", path: world.socket });
  await Deno.chmod(world.socket, 0o600);
  const result = {
    version: "0.9.0",
    pid: 0,
    vault: world.vault,
    secondsLeft: 9,
    hardened: true,
  };
  (async () => {
    for await (using connection of listener) {
      const request = await new BoundedReader(connection).description();
      if (request[0] === "action=exit") listener.close();
      else if (request[2]) {
        await connection.write(toBytes(`${JSON.stringify({ result })}\n`));
      }
    }
  })();
}

async function killDaemon(world) {
  const pid = await world.daemonPid();
  Deno.kill(pid, "SIGKILL");
  await until(async () => !await world.isAlive(pid));
}

const FINDINGS = [
  ["there is no vault", sh("nicator lock; rm .nicator-credentials")],
  ["is read-only", sh("chmod 400 .nicator-credentials"), { level: "note" }],
  ["has mode 644", sh("chmod 644 .nicator-credentials")],
  ["belongs to another user", sh("chown 200000 .nicator-credentials"), {
    needs: ["root"],
  }],
  ["is damaged", sh("nicator lock; truncate -s 500 .nicator-credentials")],
  [
    "original nicator's format",
    (world) =>
      world.ok(["lock"]).then(() =>
        world.write(world.vault, fixture("original/empty.vault"))
      ),
    { level: "note" },
  ],
  [
    "copy of an original vault",
    (world) =>
      world.write(`${world.vault}.original`, fixture("original/empty.vault")),
    { stays: true },
  ],
  ["is not a socket", sh('nicator lock; touch "$NICATOR_SOCKET"')],
  ["other users can replace the socket", sh("chmod 777 ../run")],
  ["socket is open to others", sh("chmod 666 ../run/socket")],
  ["run is open to others", sh("nicator setup; chmod 755 ../run"), {
    level: "note",
  }],
  [
    "slow way",
    sh("nicator setup; rm ../run/*pid"),
    { level: "note" },
  ],
  ["helper.sh is missing", sh("nicator setup; rm -r .local")],
  [
    "long helper line",
    (world) =>
      world.write(
        ".gitconfig",
        fixture("1.0.0/fast.gitconfig").replace("@PROGRAM@", world.program),
      ),
    { level: "note" },
  ],
  [
    "nicator answers before",
    sh(
      `printf '[credential "https://g.test/work"]\\nhelper = work\\n' >>.gitconfig`,
    ),
  ],
  [
    "with any secret in it",
    sh(`printf '[credential]\\nhelper = "!echo hunter2 #"\\n' >secret
      printf 'helper = # added by nicator setup\\nhelper = nicator # added by nicator setup\\nhelper = "!echo hunter2 #" # added by nicator setup\\n' >copy
      { printf '[include]\\npath = secret\\n[credential] # added by nicator setup\\n'; cat copy; } >.gitconfig`),
  ],
  [
    "does not ask nicator for https://github.com",
    sh(
      `printf '[credential "https://github.com"]\\nhelper =\\nhelper = !gh auth git-credential\\n' >>.gitconfig`,
    ),
    { level: "note" },
  ],
  [
    "my creds holds credentials",
    sh(
      `git config --global credential.helper 'store --file ~/my\\ creds'; echo https://u:hunter2@h >my\\ creds; nicator setup`,
    ),
  ],
  ["no daemon of nicator's answers", killDaemon, { level: "note" }],
  ["the daemon is version 0.9.0", otherDaemon],
  [
    "the daemon cannot save",
    async (world) => Deno.rename(await world.newVault("new"), world.vault),
  ],
  [
    "holds another vault",
    async (world) => world.unlock("-c", await world.newVault("other")),
    { level: "note" },
  ],
  ["git does not run nicator", sh("rm .gitconfig")],
  [
    "git does not run nicator",
    sh("git init -q; git config credential.helper ''"),
    { where: " in a repository" },
  ],
  ["does not exist", sh("git config --global credential.helper /gone/nicator")],
  [
    "runs another nicator",
    sh('touch nicator; git config --global credential.helper "$HOME/nicator"'),
    { level: "note" },
  ],
  ["through store", sh("git config --global --add credential.helper store")],
  [
    "credential manager still writes",
    sh(
      "git config --global --add credential.helper manager; git config --global credential.credentialStore plaintext",
    ),
  ],
  [
    "git-credentials holds credentials",
    (world) => world.write(".git-credentials", "https://u:hunter2@h\n"),
  ],
  [
    "netrc holds credentials",
    (world) => world.write(".netrc", "machine h login u password hunter2\n"),
  ],
  [
    "holds credentials in plain text",
    (world) =>
      world.ok([
        "import",
        world.write(".git-credentials", "https://u:hunter2@h\n"),
      ]),
    { where: " that are in the vault too" },
  ],
  [
    "git's store did not use it",
    sh(
      `git config --global credential.helper 'store --file ~/other'; echo https://u:hunter2@h >.git-credentials; nicator setup`,
    ),
    { stays: true },
  ],
  [
    "curl may need it",
    (world) => world.write(".netrc", "default login u password hunter2\n"),
    { stays: true },
  ],
  ["expires in", sh("echo hunter2 | nicator add me@a.test --expires 2d")],
];

for (
  const [finding, cause, { needs, level = "problem", where = "", stays } = {}]
    of FINDINGS
) {
  test(`doctor finds "${finding}"${where}, and its cure works`, async () => {
    await using world = await World.unlocked("plain");
    await cause(world);
    const { code, stdout } = await world.nicator(["doctor"]);
    assertEquals(code, level === "problem" ? 1 : 0, stdout);
    assertLacks(stdout, "hunter2");
    const cure = new RegExp(`^${level} .*${finding}.*\n +run: (.*)`, "m").exec(
      stdout,
    )?.[1];
    assert(cure, stdout);

    // The cure as printed, with its prompts answered.
    const answering =
      `nicator() { echo token | command nicator -p '${PASSPHRASE}' "$@"; }`;
    const after = await world.sh(
      `${answering}; ${cure} || exit 9; command nicator doctor`,
    );
    assertMatch(after.stdout, /git runs nicator/);
    // What may be the last copy of a token is left for the user to delete.
    if (stays) assertMatch(after.stdout, new RegExp(finding));
    else assertLacks(after.stdout, finding);
  }, { needs });
}

test("doctor passes a sound setup, and names each helper's file but not its script", async () => {
  await using world = await World.unlocked("plain");
  world.write(
    "../system.gitconfig",
    '[credential "https://a.test"]\nhelper = "!f() { echo password=hunter2; }; f"\n',
  );
  const { stdout } = await world.ok(["doctor"]);
  assertMatch(stdout, /^(ok .*\n)+$/);
  assertMatch(
    stdout,
    /a shell command for https:\/\/a.test \(.*system.gitconfig\)\n.*nicator \(.*\/\.gitconfig\)/,
  );
  assertLacks(stdout, "hunter2");
});

test("doctor offers one cure for a vault that is lost after an unlock on demand", async () => {
  await using world = await World.withToken("fast");
  await world.expire();
  const env = { NICATOR_ASKPASS: world.askpass(PASSPHRASE) };
  assertEquals(await world.passwordFor("https://example.com", { env }), "p");
  await Deno.remove(world.vault);
  const { stdout } = await world.nicator(["doctor"]);
  assertEquals(stdout.match(/(?<=run: ).*/g), [
    `nicator backup ${world.vault}`,
  ]);
});
