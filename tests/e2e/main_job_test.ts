import {
  assert,
  assertEquals,
  assertMatch,
  assertStringIncludes,
} from "@std/assert";
import { VERSION } from "../../lib/base/version.ts";
import { COMMANDS } from "../../lib/cli/table.ts";
import { serveGit } from "../../scripts/support/git_server.ts";
import { assertLacks, fixture, test } from "../support/harness.ts";
import {
  assertFails,
  LOGIN,
  PASSPHRASE,
  request,
  World,
} from "../support/world.ts";

test("git asks once, then nothing, again when locked, and again after a rejection", async () => {
  await using world = await World.unlocked();
  await world.must([
    "git",
    "config",
    "--global",
    "credential.helper",
    "nicator",
  ]);
  const server = serveGit(world);
  const url = await server.addRepository("private.git", "dev:token-1");
  const push = () =>
    world.sh("cd private && git commit --allow-empty -m x && git push");
  const typing = async (line, token) => {
    const terminal = world.terminal(line);
    await terminal.answer("Username", "dev");
    await terminal.answer("Password", token);
    assertEquals(await terminal.end(), 0);
  };

  await typing(`git clone ${url}`, "token-1");
  assertEquals((await push()).code, 0);
  await world.ok(["lock"]);
  assertMatch(
    (await push()).stderr,
    /nicator unlock\n.*could not read Username/,
  );
  await world.unlock();
  assertEquals((await push()).code, 0);

  server.logins.set("private.git", "dev:token-2");
  assertMatch((await push()).stderr, /Authentication failed/);
  await typing("git -C private push", "token-2");
  assertEquals((await push()).code, 0);
});

test("passphrases are taken as typed, however they are passed", async () => {
  for (
    const [typed, same, other] of [["0123", "0123", "123"], ["-x", "-x", "x"], [
      " e\u0301 b ",
      " \xc3\xa9 b ",
      "\xc3\xa9 b",
    ]]
  ) {
    await using world = new World();
    await world.ok(["-p", typed, "init"]);
    assertFails(
      await world.nicator(["unlock", "--passphrase-stdin"], { input: other }),
      /wrong passphrase/,
    );
    assertEquals(world.filesIn(world.root), ["home", "runtime"]);
    await world.ok(["unlock", "--passphrase-stdin"], { input: `${same}\r\n` });
  }
});

test("init makes a private file, refuses an empty passphrase and never overwrites", async () => {
  await using world = new World();
  assertFails(await world.nicator(["init", "-p", ""]), /must not be empty/);
  assertFails(await world.nicator(["init"]), /--passphrase-stdin/);
  assertEquals(world.filesIn(), []);
  const racers = await Promise.all(
    ["a", "b", "c"].map((word) => world.nicator(["init", "-p", word])),
  );
  assertEquals(racers.map(({ code }) => code).sort(), [0, 1, 1]);
  const before = world.read(world.vault);
  assertFails(await world.nicator(["init", "-p", "x"]), /already exists/);
  assertEquals([world.read(world.vault), world.modeOf(world.vault)], [
    before,
    "600",
  ]);
  assertEquals(world.filesIn(), [".nicator-credentials"]);
});

test("a vault that is missing, damaged or some other file is named as such", async () => {
  await using world = new World();
  const vault = fixture("format-1.vault");
  const unlock = () => world.nicator(["unlock", "-p", "wrong"]);
  assertFails(await unlock(), /no vault at .*\n.*nicator setup/);
  for (
    const [bytes, cause] of [
      ["", /not a vault/],
      ["https://u:p@h\n", /not a vault/],
      [vault.slice(0, 50), /damaged/],
      [vault.slice(0, -1), /damaged/],
      ...[14, 30, 60, 2000, 4250].map((
        at,
      ) => [`${vault.slice(0, at)}?${vault.slice(at + 1)}`, /damaged/]),
      [`${vault.slice(0, 11)}\x03${vault.slice(12)}`, /newer version/],
    ]
  ) {
    world.write(world.vault, bytes);
    assertFails(await unlock(), cause);
    assertEquals(world.read(world.vault), bytes);
  }
  assertFails(await world.nicator(["unlock", "-c", world.home]), /is a folder/);
});

test("a wrong call exits 2, and repeats nothing that could be a secret", async () => {
  await using world = await World.locked();
  for (
    const [args, cause] of [
      ...["0", "-5", "soon"].map((
        time,
      ) => [["unlock", "-t", time], /time above zero/]),
      [["unlock", "-t"], /needs a value/],
      [["init", "-p", "a\ufffd"], /not UTF-8/],
      [["unlokc"], /did you mean 'unlock'/],
      [["unlock", "--pasphrase=hunter2"], /did you mean '--passphrase'/],
      [["unlock", "hunter2"], /time above zero/],
      [["unlock", "1h", "-t", "2h"], /one TIME/],
      [["lock", "hunter2"], /takes no argument/],
      [["ls"], /did you mean 'list'/],
      [["rm"], /did you mean 'remove'/],
      [["delete"], /did you mean 'remove'/],
      [["add", "h.test", "--authtype", "Bearer hunter2"], /name of a scheme/],
      [["add", "example.com", "hunter2"], /only one URL/],
      [["hunter2"], /unknown command/],
      [["lock", "--json"], /no option --json/],
      [["export", "--format", "xml"], /records, git-credentials or docker/],
      [["completions"], /bash, zsh, fish/],
      [["remove"], /needs a URL/],
      [["server"], /not run by hand/],
      [[], /no command/],
    ]
  ) {
    const ran = await world.nicator(args);
    assertFails(ran, cause, 2);
    assertLacks(ran.stderr, "hunter2");
  }
});

test("help, version and capability", async () => {
  await using world = new World();
  const { stdout } = await world.ok(["--help"]);
  for (const { name } of COMMANDS) assertStringIncludes(stdout, `\n  ${name} `);
  assertMatch(stdout, /--passphrase TEXT.*ps shows it/);
  const help = await world.ok(["help", "unlock"]);
  assertMatch(help.stdout, /-t, --timeout/);
  assertEquals(await world.ok(["unlock", "-h"]), help);
  assertEquals((await world.ok(["-V"])).stdout, `nicator ${VERSION}\n`);
  assertEquals(
    (await world.ok(["capability"])).stdout,
    "version 0\ncapability authtype\n",
  );
});

test("an operation of a later git is ignored", async () => {
  await using world = new World();
  assertEquals(await world.helper("refresh", LOGIN), {
    code: 0,
    stdout: "",
    stderr: "",
  });
});

test("locked, the helper says so in one line and exits 1", async () => {
  await using world = await World.locked();
  assertFails(
    await world.helper("get", LOGIN),
    /^[^\n]*locked; run: nicator unlock\n$/,
  );
  assertFails(
    await world.helper("store", { ...LOGIN, password: "p" }),
    /^[^\n]*not saved.*nicator unlock\n$/,
  );
  assertFails(
    await world.helper("erase", LOGIN),
    /^[^\n]*not erased.*nicator unlock\n$/,
  );
});

test("the helper answers at a blank line, while its input is still open", async () => {
  await using world = await World.withToken();
  const child = world.spawn([world.program, "get"]);
  await child.stdin.getWriter().write(
    new TextEncoder().encode(`${request(LOGIN)}\n`),
  );
  assertEquals(
    new TextDecoder().decode((await child.output()).stdout),
    "username=dev\npassword=p\n",
  );
});

test("a prompt echoes nothing and takes backspace, Ctrl-U, arrows, paste and accents", async () => {
  await using world = new World();
  const terminal = world.terminal("nicator init </dev/null");
  await terminal.answer("New passphrase: ", "junk\x15sü€\x7f\x1b[Dß 1");
  await terminal.answer("Once more: ", "\x1b[200~süß 1\x1b[201~");
  assertEquals(await terminal.end(), 0);
  assertMatch(
    terminal.screen,
    /^nicator: choose a passphrase .*\nNew passphrase: \nOnce more: \nnicator: created/,
  );
  await world.ok(["unlock", "-p", "süß 1"]);
});

test("two different passphrases make no vault", async () => {
  await using world = new World();
  const terminal = world.terminal("nicator init");
  for (let tries = 0; tries < 3; tries++) {
    await terminal.answer("New passphrase: ", "one");
    await terminal.answer("Once more: ", "two");
    await terminal.expect("differ");
  }
  assertEquals([await terminal.end(), world.filesIn()], [1, []]);
});

test("Ctrl-C or SIGTERM at a prompt leaves the terminal as it was", async () => {
  await using world = await World.locked();
  for (const signal of ["key", "SIGTERM"]) {
    const terminal = world.terminal(
      `trap : INT; stty -g; sh -c 'echo $$ >pid; exec nicator unlock'; echo "status $?"; stty -g`,
    );
    await terminal.expect("Passphrase");
    if (signal === "key") await terminal.type("half\x03");
    else Deno.kill(Number(world.read("pid")), signal);
    await terminal.end();
    const lines = terminal.screen.trim().split("\n");
    assertEquals(lines.slice(-2), [
      `status ${signal === "key" ? 130 : 143}`,
      lines[0],
    ]);
  }
});

test("colour appears only on a terminal, and never with NO_COLOR", async () => {
  await using world = await World.locked();
  const shown = async (env) => {
    const terminal = world.terminal("nicator status", { env });
    await terminal.end();
    return terminal.screen;
  };
  assert((await shown({})).includes("\x1b["));
  assertLacks(await shown({ NO_COLOR: "1" }), "\x1b");
  assertLacks(
    (await world.nicator(["status", "-p", PASSPHRASE])).stdout,
    "\x1b",
  );
});

test("what is typed while a passphrase is being checked stays hidden", async () => {
  await using world = await World.afterInit();
  const terminal = world.terminal(
    "stty -g; nicator add me@a.test; nicator passwd; stty -g",
  );
  for (const next of ["hunter2\r", "hunter3\rhunter3\r"]) {
    await terminal.answer("Passphrase for", PASSPHRASE);
    await terminal.expect("\n");
    await terminal.type(next);
  }
  await terminal.end();
  assertLacks(terminal.screen, "hunter");
  const lines = terminal.screen.trim().split("\n");
  assertEquals([lines.at(-1), await world.passwords("hunter3")], [lines[0], [
    "hunter2",
  ]]);
});

test("Ctrl-Z suspends a prompt, and fg asks again", async () => {
  await using world = await World.locked();
  const terminal = world.terminal("bash --norc");
  await terminal.type("nicator unlock\r");
  await terminal.expect("Passphrase for");
  await terminal.type("half\x1a");
  await terminal.answer("Stopped", "fg");
  await terminal.answer("Passphrase for", PASSPHRASE);
  await terminal.expect("unlocked for");
  assertLacks(terminal.screen, PASSPHRASE);
}, { needs: ["bash"] });

test("with no vault, every hint says setup", async () => {
  await using world = new World();
  for (
    const command of [
      "get",
      "store",
      "erase",
      "unlock",
      "list",
      "status",
      "export",
      "passwd",
      "doctor",
    ]
  ) {
    const { stdout, stderr } = await world.helper(command, LOGIN);
    assertMatch(stdout + stderr, /no vault.*\s+run: nicator setup\n/, command);
  }
});

test("unlock and setup take the time as people write it", async () => {
  await using world = await World.locked();
  for (
    const [args, minutes] of [[["unlock", "8h"], 480], [[
      "unlock",
      "-t",
      "1h30m",
    ], 90], [["setup", "-t", "8h"], 480]]
  ) {
    await world.ok([...args, "-p", PASSPHRASE]);
    assertEquals(
      Math.ceil((await world.status()).seconds_left / 600),
      minutes / 10,
    );
  }
});
