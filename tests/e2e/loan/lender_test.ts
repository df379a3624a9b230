// What a loan promises.

import {
  assert,
  assertEquals,
  assertMatch,
  assertNotEquals,
} from "@std/assert";
import * as fc from "fast-check";
import { toBytes } from "../../../lib/base/bytes.ts";
import { lstatOrNull } from "../../../lib/base/paths.ts";
import { writeAll } from "../../../lib/base/streams.ts";
import { ask } from "../../../lib/daemon/client.ts";
import { until } from "../../../scripts/support/terminal.ts";
import { dataKeyFromPassphrase } from "../../support/decoder.ts";
import { assertLacks, property, test } from "../../support/harness.ts";
import { ACME, borrow } from "../../support/loans.ts";
import {
  assertFails,
  PASSPHRASE,
  PREFIX,
  request,
  World,
} from "../../support/world.ts";

const P = ["-p", PASSPHRASE];
const get = (fields) => `action=get\ntimeout=0\n${request(fields)}`;

async function withTokens() {
  const world = await World.unlocked("fast");
  await world.give("work@g.test/acme", "lent-token");
  await world.give("me@g.test", "kept-token");
  world.lend = async (...args) =>
    (await world.ok(["lend", ...args])).stdout.replace(/\n$/, "");
  return world;
}

const lenderOf = async (loan) =>
  (await ask(`${loan}.control`, { action: "status" })).result;

const parts = {
  protocol: fc.constantFrom("https", "http"),
  host: fc.constantFrom("a.test", "a.test:8443", "b.a.test"),
  path: fc.constantFrom(undefined, "acme", "acme/app", "acme-labs"),
  username: fc.constantFrom("me", "work"),
};
const urlOf = ({ protocol, host, path, username }) =>
  `${protocol}://${username}@${host}/${path ?? ""}`;
const anyRequest = fc.record({
  ...parts,
  host: fc.oneof(parts.host, fc.constantFrom("A.test:443", "", "*.a.test")),
  path: fc.oneof(
    parts.path,
    fc.constantFrom("acme/app.git", "acme/../acme-labs", "ACME/x", ""),
  ),
  username: fc.constantFrom(undefined, "me", "work", ""),
});

property(
  "a borrower gets no entry that was not lent, by any host, path, protocol, username or request of nicator's own",
  fc.noShrink(fc.tuple(
    fc.uniqueArray(fc.tuple(fc.record(parts), fc.boolean()), {
      minLength: 10,
      maxLength: 30,
      selector: ([entry]) => urlOf(entry),
    }),
    fc.array(anyRequest, { minLength: 150, maxLength: 200 }),
  )),
  async ([stored, requests]) => {
    const entries = stored.map(([entry, isLent], at) => ({
      ...entry,
      isLent: isLent || !at,
      password: `secret-${at}-`,
    }));
    const lent = entries.filter(({ isLent }) => isLent);
    const records = (some) =>
      some.map(({ isLent: _, ...entry }) =>
        request({ ...entry, nicator_stored_ms: 1 })
      ).join("\n");
    await using world = await World.unlocked();
    await world.ok(["import", "-"], { input: records(entries) });
    // It answers as a vault with only those entries does.
    await using model = await World.unlocked();
    await model.ok(["import", "-"], { input: records(lent) });
    const socket = `${
      (await world.ok(["lend", ...lent.map(urlOf)])).stdout.trim()
    }/socket`;
    for (
      const fields of [
        ...requests,
        ...entries.map(({ isLent: _, password: __, ...own }) => own),
      ]
    ) {
      assertEquals(
        await world.talk(get(fields), socket),
        await model.talk(get(fields)),
      );
    }
    for (
      const action of [
        "get",
        "list",
        "lend",
        "preview",
        "copy",
        "status",
        "remove",
      ]
    ) {
      const input = JSON.stringify(
        action === "get" ? request(entries[0]).split("\n") : entries,
      );
      assertEquals(
        await world.talk(
          `action=nicator\ntimeout=0\n{"wire":1,"action":"${action}"}\n${input}\n`,
          socket,
        ),
        "",
      );
    }
  },
  { runs: 4, more: 25 },
);

test("lending an organisation's entry never gives out the host's, whatever git's config says", async () => {
  await using world = await withTokens();
  for (
    const setting of ["useHttpPath false", "useHttpPath true", "username me"]
  ) {
    await world.must(["sh", "-c", `git config --global credential.${setting}`]);
    const loan = await world.lend("g.test/acme");
    const answers = [];
    for (
      const more of [{}, { path: undefined }, { path: "other/app" }, {
        username: "me",
      }, { path: "acme/../x" }]
    ) {
      answers.push(await borrow(world, loan, { ...ACME, ...more }));
    }
    assertEquals(answers, [
      "lent-token",
      "lent-token",
      undefined,
      undefined,
      undefined,
    ]);
  }
});

test(
  "the lender never receives the data key, a refresh token or another entry, and no secret is in its arguments, its environment or a file",
  async () => {
    await using world = await withTokens();
    await world.store({
      protocol: "https",
      host: "o.test",
      username: "me",
      password: "oauth-token",
      oauth_refresh_token: "refresh-secret",
    });
    await world.ok(["lock"]);
    const log = `${world.root}/trace`;
    // A file for each thread, so that each call is one line that names its source.
    const strace =
      "strace -ff -v -y -s 9999999 -e trace=execve,read,recvfrom,recvmsg -o";
    const tracing = world.run([
      ...strace.split(" "),
      log,
      ...[
        world.program,
        "lend",
        "g.test/acme",
        "o.test",
        "--name",
        "a",
        "--passphrase-stdin",
      ],
    ], { input: PASSPHRASE });
    const loan = `${world.socket}.nicator-loans/a`;
    await until(() => borrow(world, loan));
    assertEquals((await world.status()).unlocked, false);
    assertLacks(
      await world.talk(
        get({ protocol: "https", host: "o.test" }),
        `${loan}/socket`,
      ),
      "refresh",
    );
    const { pid, permissions, hardened } = await lenderOf(loan);
    assertEquals([permissions, hardened], [[], true]);
    const threads = (await world.must(["ls", `/proc/${pid}/task`])).stdout
      .trim().split("\n");
    const visible = await world.proc(pid, "cmdline") +
      await world.proc(pid, "environ");
    const files = (await world.sh("grep -rsa -D skip '' . ../run")).stdout;
    await world.ok(["lock"]);
    await tracing;

    // The program reads its own code too, which has the word "dataKey".
    const isOwnCode = (call) =>
      /^read\(\d+<(.*?)>/.exec(call)?.[1].startsWith(`${PREFIX}/`);
    const received = threads
      .flatMap((thread) => world.read(`${log}.${thread}`).split("\n"))
      .filter((call) => !isOwnCode(call)).join("\n");
    assertMatch(received, /lent-token.*oauth-token/);
    const dataKey = [
      ...dataKeyFromPassphrase(toBytes(world.read(world.vault)), PASSPHRASE),
    ].join();
    for (
      const unwanted of [
        "kept-token",
        "refresh-secret",
        dataKey,
        "dataKey",
        world.vault,
        PASSPHRASE,
      ]
    ) {
      assertLacks(received, unwanted);
    }
    for (const secret of ["lent-token", "oauth-token"]) {
      assertLacks(visible + files, secret);
    }
  },
  { needs: ["root", "strace"] },
);

test("nothing that a borrower sends, or does to a writable mount, changes the vault, writes outside it, or keeps the loan alive", async () => {
  await using world = await withTokens();
  const outside = world.write("outside/file", "mine").replace("/file", "");
  const before = world.read(world.vault);
  const loan = await world.lend("g.test/acme", "--name", "a");
  for (const action of ["store", "erase", "exit", "nicator"]) {
    const lines = request({
      ...ACME,
      username: "work",
      password: action === "store" ? "planted" : "lent-token",
    });
    assertEquals(
      await world.talk(
        `action=${action}\ntimeout=0\n${lines}`,
        `${loan}/socket`,
      ),
      "",
    );
    assertEquals(await borrow(world, loan), "lent-token");
  }
  const tricks = [
    `rm socket; ln -s ${outside}/file socket`,
    `rm socket; ln -s ${outside} socket; ln -s ${outside} link`,
    `mv socket moved; mkdir -p socket/deep; ln -s ${outside} socket/deep/link`,
    "ln socket kept; chmod 0 .",
  ];
  // Only root could delete what the last trick leaves.
  world.cleanups.defer(() => world.sh("chmod -R u+rwX ../run"));
  const endings = [["lock"], ["lend", "--end", loan], [
    "lend",
    "g.test/acme",
    "--name",
    "a",
    "-t",
    "1",
  ]];
  for (const trick of tricks) {
    for (const ending of endings) {
      await world.lend("g.test/acme", "--name", "a", ...P);
      assertEquals([
        world.filesIn(loan),
        world.modeOf(loan),
        await borrow(world, loan),
      ], [["socket"], "755", "lent-token"]);
      const { pid } = await lenderOf(loan);
      await world.must(["sh", "-ec", trick], { cwd: loan });
      await world.ok([...ending, ...P]);
      await until(async () =>
        !await world.isAlive(pid) && (await world.status()).loans.length === 0
      );
    }
  }
  assertEquals([
    world.read(world.vault),
    world.filesIn(outside),
    world.read("outside/file"),
  ], [before, ["file"], "mine"]);
});

test(
  "files that a container's root left stop neither the next loan nor its end",
  async () => {
    await using world = new World();
    const { must } = await world.newUser();
    // A name of this form is a nameless loan's, whose folder goes at its end.
    const lend = "nicator lend a.test --name loan-0123456789";
    const loan = (await must(
      `nicator setup -p x; echo p | nicator add me@a.test; ${lend}`,
    )).stdout.trim();
    await world.must(["sh", "-ec", "rm socket; mkdir -p socket/root"], {
      cwd: loan,
    });
    assertMatch(
      (await must("! nicator doctor")).stdout,
      /^problem .*socket of the loan '.*' is gone/m,
    );
    await must(lend);
    assertEquals(
      await borrow(world, loan, { protocol: "https", host: "a.test" }),
      "p",
    );
    assertMatch(
      (await must(`nicator lend --end ${loan}`)).stderr,
      /left files that you cannot delete/,
    );
    assertEquals(lstatOrNull(loan), null);
  },
  { needs: ["root", "setpriv"] },
);

test("endless input and silent clients do not stop a lender, and a killed one blocks no next loan", async () => {
  await using world = await withTokens();
  const loan = await world.lend("g.test/acme", "--name", "a");
  const connect = () =>
    Deno.connect({ transport: "unix", path: `${loan}/socket` });
  const silent = [];
  for (let count = 0; count < 600; count++) {
    silent.push(world.cleanups.use(await connect()));
  }
  assertEquals(await borrow(world, loan), "lent-token");
  // The oldest were hung up on, so their number is bounded.
  assertEquals(await silent[0].read(new Uint8Array(1)), null);
  for (const filler of ["x", "a=b\n"]) {
    using flooder = await connect();
    const chunk = toBytes(filler.repeat(65_536));
    await writeAll(flooder, toBytes(get(ACME)));
    let sent = 0;
    await (async () => {
      for (; sent < 2 ** 30; sent += chunk.length) {
        await writeAll(flooder, chunk);
      }
    })().catch(() => {});
    assert(sent < 2 ** 25);
  }
  assertEquals(
    await borrow(world, loan, {
      ...ACME,
      a: "x".repeat(60_000),
      b: "x".repeat(60_000),
      c: "x".repeat(60_000),
    }),
    undefined,
  );
  assertEquals(await borrow(world, loan), "lent-token");

  const unnamed = await world.lend("g.test/acme");
  for (const { pid } of [await lenderOf(loan), await lenderOf(unnamed)]) {
    Deno.kill(pid, "SIGKILL");
    await until(async () => !await world.isAlive(pid));
  }
  assertEquals((await world.status()).loans, []);
  assertEquals(
    await borrow(world, await world.lend("g.test/acme", "--name", "a")),
    "lent-token",
  );
  assertEquals(lstatOrNull(unnamed), null);
});

test("status and doctor show a loan; lock ends it, and the vault's deadline, passwd and key remove do not", async () => {
  await using world = await withTokens();
  await world.addKey("k");
  const { stdout, stderr } = await world.ok(
    ["lend", "g.test/acme", "-t", "2d"],
    { env: { NICATOR_TIMEOUT: "1" } },
  );
  const loan = stdout.slice(0, -1);
  assertMatch(
    stderr,
    /lent https:\/\/work@g.test\/acme\n.*lasts 2d, until .*\n.*-v \S+:\/loan:ro --env-file \S+\.env\n$/,
  );
  assertEquals(
    [loan, `${loan}/socket`, `${world.socket}.nicator-loans`].map((path) =>
      world.modeOf(path)
    ),
    ["755", "666", "700"],
  );
  await borrow(world, loan);
  await borrow(world, loan, { ...ACME, host: "b.test" });
  const [{ seconds_left, name, ...rest }] = (await world.status()).loans;
  assertEquals([Math.round(seconds_left / 86_400), rest], [2, {
    folder: loan,
    entries: ["https://work@g.test/acme"],
    answered: 1,
    refused: 1,
  }]);
  assertMatch(
    (await world.ok(["status"])).stdout,
    new RegExp(
      `^loan ${name}, \\dd.* left, 1 answered, 1 refused: .*\\n  https://work`,
      "m",
    ),
  );
  assertMatch((await world.ok(["doctor"])).stdout, /^ok +the loan/m);
  assertNotEquals(await world.lend("g.test/acme"), loan);

  await world.expire();
  await world.ok(["key", "remove", "k", ...P]);
  await world.ok(["passwd", ...P, "--passphrase-stdin"], { input: "new" });
  assertEquals([
    await borrow(world, loan),
    (await world.nicator(["status"])).code,
  ], ["lent-token", 1]);
  await world.ok(["lock"]);
  assertEquals([
    await borrow(world, loan),
    world.filesIn(`${world.socket}.nicator-loans`),
  ], [undefined, []]);
});

test("a lend that races a lock leaves no loan that status misses", async () => {
  await using world = await withTokens();
  const key = await world.addKey("k");
  for (let round = 0; round < 4; round++) {
    const lends = ["a", "a", "b"].map((name) =>
      world.nicator(["lend", "g.test/acme", "--name", name, "-k", key])
    );
    await Promise.all([...lends, world.sh(`sleep 0.${round}; nicator lock`)]);
    const listed = (await world.status()).loans.map(({ name }) => name);
    for (const name of "ab") {
      assertEquals(
        !!await borrow(world, `${world.socket}.nicator-loans/${name}`),
        listed.includes(name),
      );
    }
  }
});

test("bad input gets a clear error, and changes not even the loan that it would replace", async () => {
  await using world = await withTokens();
  await world.ok(["add", "docker://me@r.test"], { input: "p" });
  await world.ok(["add", "me@*.w.test"], { input: "p" });
  await world.store({
    protocol: "https",
    host: "old.test",
    username: "me",
    password: "p",
    password_expiry_utc: 1,
  });
  const loan = await world.lend("g.test/acme", "--name", "a");
  const { pid } = await lenderOf(loan);
  for (
    const [args, cause, code] of [
      ["nowhere.test", /no entry fits/],
      ["g.test/acme r.test", /no entry fits/],
      [
        "g.test/other",
        /no entry of its own.*me@g.test serves it, and other urls too/,
      ],
      ["g.test/acme/app", /no entry of its own/],
      ["a.w.test", /no entry of its own/],
      ["docker://r.test", /serves only git/],
      ["old.test", /has expired/],
      ["g.test/acme -t soon", /must be a time/, 2],
      ["g.test/acme -t 0", /must be a time/, 2],
      ["", /needs a URL/, 2],
      ["--end a", /takes only/, 2],
    ]
  ) {
    assertFails(
      await world.nicator([
        "lend",
        "--name",
        "a",
        ...args.split(" ").filter(Boolean),
      ]),
      cause,
      code,
    );
  }
  assertMatch(
    (await world.nicator(["lend", "g.test", "--name", "a"])).stderr,
    /fits 2 entries/,
  );
  for (const name of ["../x", "a.env", "a b", "-a", "x".repeat(41)]) {
    assertFails(
      await world.nicator(["lend", "g.test/acme", "--name", name]),
      /one word/,
      2,
    );
  }
  assertFails(await world.nicator(["lend", "--end", "b"]), /no loan named 'b'/);
  assertFails(
    await world.nicator(["lend", "--end", world.home]),
    /no loan has the folder/,
  );
  assertFails(
    await world.nicator([
      "lend",
      "g.test/acme",
      "-s",
      `${world.root}/${"x".repeat(60)}`,
    ]),
    /too long/,
  );
  assertEquals([
    (await lenderOf(loan)).pid,
    (await world.status()).loans.length,
  ], [pid, 1]);

  await world.ok(["add", "n.test"], { input: "p" });
  await world.ok(["add", "t.test", "--authtype", "Bearer"], { input: "p" });
  assertMatch(
    (await world.ok(["lend", "n.test", "t.test"])).stderr,
    /no username.*\n.*only git 2.46/,
  );
});

test("add names a loan whose token git had erased, and doctor a key file that outlasts a lock", async () => {
  await using world = await withTokens();
  await world.lend("g.test/acme", "--name", "dev");
  await world.helper("erase", { ...ACME, password: "lent-token" });
  const { stderr } = await world.ok(["add", "work@g.test/acme"], {
    input: "next",
  });
  assertMatch(
    stderr,
    /added.*\n[^]*the loan 'dev' still has a copy of the old token/,
  );
  await world.ok(["setup", "-k", await world.addKey("job")]);
  assertMatch(
    (await world.nicator(["doctor"])).stdout,
    /job.key opens the vault, even after a lock/,
  );
});

test("the cure for a URL without an entry of its own keeps the loan's name and time", async () => {
  await using world = await withTokens();
  assertFails(
    await world.nicator(["lend", "g.test/other", "--name", "dev", "-t", "5m"]),
    /run: nicator lend https:\/\/me@g.test --name dev --timeout 5m\n$/,
  );
});

test("a 65th loan is refused, and one of the 64 can still be replaced", async () => {
  await using world = await withTokens();
  await world.must([
    "sh",
    "-ec",
    "for n in $(seq 64); do nicator lend g.test/acme --name l$n; done",
  ]);
  assertFails(await world.nicator(["lend", "g.test/acme"]), /64 loans already/);
  await world.lend("g.test/acme", "--name", "l7");
  await world.ok(["lock"]);
  assertEquals((await world.status()).loans, []);
});
