// Keys of an SSH agent.

import { assertEquals, assertMatch } from "@std/assert";
import { Buffer } from "node:buffer";
import { writeAll } from "../../../lib/base/streams.ts";
import { sleep } from "../../../lib/base/time.ts";
import { serveGit } from "../../../scripts/support/git_server.ts";
import { addSshKey, startAgent } from "../../../scripts/support/ssh_agent.ts";
import { until } from "../../../scripts/support/terminal.ts";
import { framed, mockAgent } from "../../support/agents.ts";
import { assertLacks, fixture, test } from "../../support/harness.ts";
import { serveSsh } from "../../support/sshd.ts";
import {
  assertFails,
  fieldsOf,
  LOGIN,
  PASSPHRASE,
  World,
} from "../../support/world.ts";

const P = ["-p", PASSPHRASE];
const ADD = ["key", "add", "laptop", "--ssh", ...P];
const needs = ["ssh-agent"];

/** A vault with a token and an SSH key, whose time has run out. */
async function enrolled(type) {
  const world = await World.withToken("fast");
  await startAgent(world);
  world.fingerprint = await addSshKey(world, "laptop", type);
  assertMatch((await world.ok(ADD)).stderr, /can open that copy for good/);
  await world.expire();
  return world;
}

for (const type of ["ed25519", "rsa"]) {
  test(
    `an ${type} key of the agent opens the vault for git and for commands, but not for export, passwd or key add`,
    async () => {
      await using world = await enrolled(type);
      const [{ name, kind, fingerprint }] = JSON.parse(
        (await world.ok(["key", "list", "--json"])).stdout,
      );
      assertEquals([name, kind, fingerprint], [
        "laptop",
        "ssh",
        world.fingerprint,
      ]);
      await world.ok(["add", "me@other.test"], { input: "o" });
      assertEquals((await world.status()).unlocked, false);
      assertEquals(
        (await world.credential("approve", { ...LOGIN, password: "q" })).stderr,
        "",
      );
      await world.expire();
      assertEquals(await world.passwordFor("https://example.com"), "q");
      for (
        const args of [["export"], ["passwd"], ["key", "add", "b"], [
          "key",
          "remove",
          "laptop",
        ]]
      ) {
        assertFails(await world.nicator(args), /no terminal to ask on/);
      }
      assertFails(
        await world.nicator(["unlock", "-p", "wrong"]),
        /wrong passphrase/,
      );
    },
    { needs },
  );
}

test("lock holds against the agent until the next unlock or boot", async () => {
  await using world = await enrolled();
  await world.ok(["lock"]);
  assertEquals(await world.passwordFor("https://example.com"), undefined);
  assertFails(
    await world.helper("store", { ...LOGIN, password: "q" }),
    /locked/,
  );
  assertFails(
    await world.nicator(["list"]),
    /agent was not asked, because you ran nicator lock/,
  );
  await world.ok(["unlock", "1"]);
  await until(async () => !(await world.status()).unlocked);
  assertEquals(await world.passwordFor("https://example.com"), "p");
  await world.ok(["lock"]);
  world.write(`${world.socket}.nicator-locked`, crypto.randomUUID());
  assertEquals(await world.passwordFor("https://example.com"), "p");
}, { needs });

test("during a hold, a prompt says why the agent was not used", async () => {
  await using world = await enrolled();
  await world.ok(["lock"]);
  for (const line of ["nicator list", "nicator token example.com"]) {
    const terminal = world.terminal(line);
    await terminal.expect("because you ran nicator lock");
    await terminal.answer(".nicator-credentials", PASSPHRASE);
    assertEquals(await terminal.end(), 0);
  }
}, { needs });

test(
  "a lock that comes while the agent waits for its user still holds",
  async () => {
    await using world = await enrolled();
    const SSH_AUTH_SOCK = mockAgent(world, async ({ isSign, relay }) => {
      if (isSign) await world.ok(["lock"]);
      return relay();
    });
    assertEquals(
      await world.passwordFor("https://example.com", {
        env: { SSH_AUTH_SOCK },
      }),
      undefined,
    );
    assertEquals((await world.status()).unlocked, false);
  },
  { needs },
);

test(
  "parallel gits cause one signature, by the one key that fits, however long its user takes",
  async () => {
    await using world = await enrolled();
    await addSshKey(world, "other");
    const signers = [];
    const SSH_AUTH_SOCK = mockAgent(
      world,
      async ({ isSign, request, relay }) => {
        if (isSign) {
          signers.push(Buffer.from(request.subarray(5, 56)).toString("base64"));
          await sleep(2500);
        }
        return relay();
      },
    );
    const fill = () =>
      world.passwordFor("https://example.com", { env: { SSH_AUTH_SOCK } });
    assertEquals(await Promise.all([fill(), fill(), fill()]), ["p", "p", "p"]);
    assertEquals(signers, [world.read("laptop.pub").split(" ")[1]]);
  },
  { needs },
);

const signing = (reply) => ({ isSign, relay }) => isSign ? reply() : relay();
const MISBEHAVING = {
  "is silent": [
    ({ connection }) => connection.read(new Uint8Array(1)).then(() => {}),
    /does not answer/,
  ],
  "closes early": [() => {}, /no proper answer/],
  "stops in the middle": [
    async ({ relay }) => (await relay()).subarray(0, 20),
    /no proper answer/,
  ],
  "refuses": [signing(() => framed([5])), /refused/],
  "answers with rubbish": [
    () => framed([12], "rubbish".repeat(9)),
    /has no keys/,
  ],
  "answers without end": [async ({ connection }) => {
    while (true) await writeAll(connection, new Uint8Array(65_536).fill(0x7f));
  }, /no proper answer/],
  "signs with a constant": [
    signing(() =>
      framed([14], framed(framed("ssh-ed25519"), framed(new Uint8Array(64))))
    ),
    /not the signature/,
  ],
  "signs differently each time": [
    signing(() => framed([14], framed(crypto.randomUUID()))),
    /differently each time/,
  ],
};

for (const [fault, [behave, cause]] of Object.entries(MISBEHAVING)) {
  test(
    `an agent that ${fault} is passed over, and cannot be enrolled`,
    async () => {
      await using world = await enrolled();
      await addSshKey(world, "second");
      const before = world.read(world.vault);
      const env = {
        SSH_AUTH_SOCK: mockAgent(world, behave),
        NICATOR_ASKPASS: world.askpass(PASSPHRASE),
      };
      const { stdout, stderr } = await world.credential("fill", LOGIN, { env });
      assertEquals([fieldsOf(stdout).password, stderr, world.timesAsked()], [
        "p",
        "nicator: unlocked for 1h\n",
        1,
      ]);
      assertFails(await world.nicator(ADD.with(2, "second"), { env }), cause);
      assertEquals(world.read(world.vault), before);
    },
    { needs },
  );
}

test(
  "no agent, an empty one, an unfit key and a private key get a clear error",
  async () => {
    await using world = await World.locked();
    const before = world.read(world.vault);
    const fails = async (args, cause, env) =>
      assertFails(await world.nicator([...ADD, ...args], { env }), cause);
    await fails([], /SSH_AUTH_SOCK is not set/);
    await fails([], /cannot reach the SSH agent/, {
      SSH_AUTH_SOCK: `${world.root}/dead`,
    });
    await startAgent(world);
    await fails([], /has no keys.*\n +run: ssh-add/);
    await addSshKey(world, "curve", "ecdsa");
    await addSshKey(world, "short", "rsa", "-b", "1024");
    await fails([], /ecdsa-sha2-nistp256.*fewer than 2048 bits/);
    await fails(["--ssh-key", "curve"], /curve is a private key.*curve.pub/);
    await fails(["--ssh-key", world.read("curve")], /takes the name of/);
    await fails(
      ["--ssh-key", world.write("text", "hello")],
      /no SSH public key/,
    );
    await fails(
      ["--ssh-key", `SHA256:${"A".repeat(43)}`],
      /does not have the key/,
    );
    const token = framed("sk-ssh-ed25519@openssh.com").toString("hex") +
      framed("k".repeat(32)).toString("hex");
    await fails([
      "--ssh-key",
      world.write(
        "token.pub",
        `sk ${Buffer.from(token, "hex").toString("base64")}`,
      ),
    ], /type is sk-ssh-ed25519/);
    assertEquals(world.read(world.vault), before);
  },
  { needs },
);

test("of several keys a script names one, and a person picks one", async () => {
  await using world = await World.locked();
  await startAgent(world);
  const prints = [];
  for (const name of "abcde") prints.push(await addSshKey(world, name));
  const { code, stderr } = await world.nicator(ADD);
  assertEquals([code, stderr.match(/SHA256:\S+/g)], [1, prints]);
  await world.sh("ssh-keygen -e -f c.pub >c.rfc");
  const saved = world.write(
    "b.saved",
    `\xef\xbb\xbf# mine\r\n${world.read("b.pub").trim()}\r\n`,
  );
  for (
    const [name, wanted] of [["a", prints[0]], ["b", saved], ["c", "c.rfc"]]
  ) {
    await world.ok(["key", "add", name, "--ssh-key", wanted, ...P]);
  }
  assertFails(
    await world.nicator([...ADD, "--ssh-key", "a.pub"]),
    /a key of the vault already/,
  );
  const terminal = world.terminal("nicator key add e --ssh");
  await terminal.answer("Which key? [1-2]", "3");
  await terminal.answer("Which key?", "2");
  await terminal.answer("Passphrase for", PASSPHRASE);
  assertEquals(await terminal.end(), 0);
  assertEquals(
    (await world.ok(["key", "list"])).stdout.match(/SHA256:\S+/g),
    prints.toSpliced(3, 1),
  );
}, { needs });

test(
  "ssh -A pulls with no terminal and no passphrase, through a real sshd on loopback",
  async () => {
    await using world = await enrolled();
    const url = await serveGit(world).addRepository("app.git", "dev:secret");
    await world.must([
      "git",
      "clone",
      "-q",
      url.replace("//", "//dev:secret@"),
    ]);
    await world.must(["git", "-C", "app", "remote", "set-url", "origin", url]);
    await Deno.remove(`${world.home}/laptop`);
    const ssh = `${await serveSsh(world, "laptop.pub")} 127.0.0.1`;
    await world.expire();
    assertMatch(
      (await world.sh(`${ssh} git -C ${world.home}/app pull`)).stderr,
      /vault is locked/,
    );
    assertMatch(
      (await world.sh(`${ssh} -A git -C ${world.home}/app pull`)).stdout,
      /up to date/,
    );
  },
  { needs: ["mounts", "sshd", "ssh", ...needs] },
);

test(
  "no signature or key reaches the daemon, a message, an argument list or an environment",
  async () => {
    await using world = await World.locked();
    await startAgent(world);
    await addSshKey(world, "laptop");
    const signatures = [];
    const SSH_AUTH_SOCK = mockAgent(world, async ({ isSign, relay }) => {
      const reply = await relay();
      if (isSign) signatures.push(reply.subarray(-64));
      return reply;
    });
    const log = `${world.root}/trace`;
    const add = `echo '${PASSPHRASE}' | nicator --passphrase-stdin key add`;
    const { stdout, stderr } = await world.must(
      [
        "strace",
        "-f",
        "-v",
        "-xx",
        "-s",
        "99999",
        "-e",
        "trace=execve,write,writev,sendto,sendmsg",
        "-o",
        log,
        "sh",
        "-e",
      ],
      {
        env: { SSH_AUTH_SOCK },
        input:
          `${add} laptop --ssh; ${add} job >key; echo host=h | nicator get; nicator unlock; nicator key list; nicator lock
        echo host=h | nicator -k key get; nicator -k key unlock; nicator -k key doctor || :; nicator lock\n`,
      },
    );
    // All that any of the processes, the daemon too, was started with or sent.
    const sent = world.read(log).replace(
      /\\x(..)/g,
      (_, hex) => String.fromCharCode(parseInt(hex, 16)),
    );
    assertMatch(sent, /"server"\][^]*dataKey/);
    const key = world.read("key").trim();
    assertEquals([sent.split(key).length - 1, signatures.length], [1, 4]);
    assertLacks(stdout + stderr, key);
    for (
      const secret of [Buffer.from(key.replaceAll("-", "")), ...signatures]
    ) {
      for (const form of ["latin1", "hex", "base64"]) {
        assertLacks(sent, secret.toString(form));
      }
      assertLacks(sent, [...secret].join(","));
    }
  },
  { needs: ["root", "strace", ...needs] },
);

for (const bits of [6144, 16_384]) {
  test(`an RSA key of ${bits} bits opens the vault`, async () => {
    await using world = await World.locked();
    await startAgent(world);
    await world.must([
      "ssh-add",
      world.write("rsa", fixture(`rsa/rsa-${bits}`)),
    ]);
    await world.ok(ADD);
    await world.ok(["unlock"]);
  }, { needs });
}

for (const type of ["ed25519", "rsa"]) {
  test(
    `a certificate is the ${type} key inside it, for unlocking and for enrolling`,
    async () => {
      await using world = await enrolled(type);
      await world.must([
        "sh",
        "-ec",
        `ssh-keygen -q -t ed25519 -N '' -f ca; ssh-keygen -q -s ca -I me laptop.pub
      ssh-add laptop; ssh-add -dk laptop; ssh-add -l | grep -c . | grep -x 1`,
      ]);
      assertEquals(await world.passwordFor("https://example.com"), "p");
      for (const wanted of [world.fingerprint, "laptop-cert.pub"]) {
        await world.ok(["key", "remove", "laptop", ...P]);
        await world.ok([...ADD, "--ssh-key", wanted]);
      }
      await world.must(["sh", "-ec", "ssh-add -D; ssh-add -k laptop"]);
      assertMatch((await world.ok(["key", "list"])).stdout, /laptop +ssh/);
    },
    { needs },
  );
}

test(
  "when nothing opens the vault, git, commands and doctor say what is wrong with the agent",
  async () => {
    await using world = await enrolled();
    const refusing = mockAgent(world, signing(() => framed([5])));
    const cases = [
      [undefined, ":", "SSH_AUTH_SOCK is not set", "note"],
      [
        `${world.root}/stale`,
        ":",
        "cannot reach the SSH agent at .*stale",
        "problem",
      ],
      [refusing, ":", "the SSH agent refused"],
      [world.env.SSH_AUTH_SOCK, "ssh-add -D", "has no keys", "problem"],
      [
        world.env.SSH_AUTH_SOCK,
        "ssh-keygen -t ed25519 -N '' -f b; ssh-add b",
        "lacks the vault's key",
        "problem",
      ],
    ];
    for (const [SSH_AUTH_SOCK, change, cause, level] of cases) {
      await world.must(["sh", "-ec", change]);
      const env = { SSH_AUTH_SOCK };
      assertFails(
        await world.helper("get", LOGIN, { env }),
        new RegExp(`locked; .*${cause}`),
      );
      assertFails(
        await world.nicator(["unlock"], { env }),
        new RegExp(`${cause}.*no terminal`),
      );
      assertMatch(
        (await world.nicator(["doctor"], { env })).stdout,
        new RegExp(level ? `^${level} .*${cause}` : "^ok .*SSH agent", "m"),
      );
    }
  },
  { needs },
);

test(
  "gits that wait for one unanswered dialog share it, and its time limit",
  async () => {
    await using world = await enrolled();
    let dialogs = 0;
    const SSH_AUTH_SOCK = mockAgent(
      world,
      async ({ isSign, relay, connection }) => {
        if (!isSign) return relay();
        dialogs++;
        await connection.read(new Uint8Array(1));
      },
    );
    const ends = await Promise.all(
      [1, 2, 3].map(() =>
        world.helper("get", LOGIN, { env: { SSH_AUTH_SOCK } })
      ),
    );
    for (const { stderr } of ends) {
      assertMatch(
        stderr,
        /locked; the SSH agent is busy/,
      );
    }
    assertEquals(dialogs, 1);
  },
  { needs },
);
