// The recipes that move another program's token into the vault, as they stand
// in docs/recipes.md. Each real client saves its token itself where it can.

import { assert, assertEquals, assertMatch } from "@std/assert";
import { serveGit } from "../../../scripts/support/git_server.ts";
import { quietClients, serveApi } from "../../support/client_servers.ts";
import { assertLacks, test } from "../../support/harness.ts";
import { blocksOf } from "../../support/manual.ts";
import { World } from "../../support/world.ts";

const TOKEN = "s3cret_T0ken";

/** The one block of the page that holds `words`, with these words replaced. */
function block(words, names = {}, language = "sh") {
  const found = blocksOf("recipes.md", language).filter((text) =>
    text.includes(words)
  );
  assertEquals(found.length, 1, `blocks with ${words}`);
  return Object.entries(names)
    .reduce((text, pair) => text.replaceAll(...pair), found[0]);
}

/** Credential providers came with cargo 1.74, and Debian 12 has an older one. */
function needsOfCargo() {
  const { stdout } = new Deno.Command("/bin/sh", {
    args: ["-c", "cargo --version"],
    clearEnv: true,
    env: {
      PATH: `${Deno.env.get("TEST_PATH") ?? "/bin"}:/usr/local/bin:/usr/bin`,
      RUSTUP_AUTO_INSTALL: "0",
    },
  }).outputSync();
  const minor = /^cargo 1\.(\d+)/.exec(new TextDecoder().decode(stdout))?.[1];
  return minor >= 74 ? ["cargo", "rustc"] : ["cargo 1.74 in TEST_PATH"];
}

async function clientWorld() {
  const world = await World.unlocked("fast");
  const api = serveApi(world);
  Object.assign(world.env, quietClients(world, api));
  return Object.assign(world, { api });
}

/** Runs a recipe while the vault is locked, then unlocked, and then once more. */
async function assertMoves(world, { move, use, sent, between = () => {} }) {
  const filesWithToken = async () =>
    (await world.sh(`grep -rl ${TOKEN} .`)).stdout;
  const before = await filesWithToken();
  assertMatch((await world.ok(["doctor"])).stdout, /holds a token for/);
  await world.ok(["lock"]);
  assertMatch((await world.sh(move)).stderr, /locked|passphrase/);
  assertEquals(await filesWithToken(), before);

  await world.unlock();
  await world.must(["sh", "-c", move]);
  await between();
  const vault = world.read(world.vault);
  for (const profile of ["", use.profile ?? ""]) {
    assertEquals(await filesWithToken(), "");
    world.api.requests.length = 0;
    await world.must(["sh", "-c", `${use.profile ?? ""}${use.line}`]);
    assertEquals(world.api.authorizations().at(-1), sent);
    await world.sh(profile + move);
    assertEquals(world.read(world.vault), vault);
  }
}

const GH_HOST = { "github.com": "github.localhost" };

async function ghWorld() {
  const world = await clientWorld();
  await world.must(
    ["gh", "auth", "login", "-h", "github.localhost", "--with-token"],
    { input: TOKEN },
  );
  // An older gh leaves the user out after a login with a token.
  await world.must(
    ["gh", "config", "set", "-h", "github.localhost", "user", "me"],
  );
  return world;
}

test("gh's token moves into the vault, and git keeps its own", async () => {
  await using world = await ghWorld();
  await world.give("me@github.localhost", "git's");
  const protocol = ["-h", "github.localhost", "git_protocol"];
  await world.must(["gh", "config", "set", ...protocol, "ssh"]);
  await assertMoves(world, {
    move: `export GH_TOKEN=other; ${block("gh auth logout", GH_HOST)}`,
    use: { profile: block("gh() {", GH_HOST), line: "gh api user" },
    sent: `token ${TOKEN}`,
  });
  assertLacks((await world.ok(["doctor"])).stdout, "holds a token");
  assertEquals(await world.passwordFor("https://github.localhost"), "git's");
  const { stdout } = await world.must(["gh", "config", "get", ...protocol]);
  assertEquals(stdout, "ssh\n");
}, { needs: ["gh"] });

test("gh keeps its token for as long as git depends on it", async () => {
  await using world = await ghWorld();
  // For this host, gh would write a section for http.
  const section = "credential.https://github.localhost.helper";
  for (const value of ["", "!gh auth git-credential"]) {
    await world.must(["git", "config", "--global", "--add", section, value]);
  }
  const move = block("gh auth logout", GH_HOST);
  assertMatch((await world.sh(move)).stdout, /gh auth git-credential\n$/);
  assertEquals(await world.passwordFor("https://github.localhost"), TOKEN);

  const [, cure] = /setup-git does\n +run: (.*)/.exec(
    (await world.ok(["doctor"])).stdout,
  );
  const copy = block("| nicator add me@github.com", GH_HOST);
  for (const line of [copy, cure, move]) await world.must(["sh", "-c", line]);
  assertLacks(world.read(".config/gh/hosts.yml"), TOKEN);
  assertEquals(await world.passwordFor("https://github.localhost"), TOKEN);
}, { needs: ["gh"] });

test(
  "npm's token moves into the vault, and the rest of .npmrc stays",
  async () => {
    await using world = await clientWorld();
    const { host } = world.api;
    const names = { "registry.npmjs.org": host };
    await world.must(["npm", "config", "set", `//${host}/:_authToken`, TOKEN]);
    const rest = "; mine\n//other.test/:_authToken=${NPM_TOKEN}\n";
    const target = world.write("dotfiles/npmrc", rest + world.read(".npmrc"));
    await world.must(["ln", "-sf", target, ".npmrc"]);
    await assertMoves(world, {
      move: block("file=~/.npmrc", names),
      use: {
        profile: block("with_npm_token() (", names),
        line: "with_npm_token npm whoami",
      },
      sent: `Bearer ${TOKEN}`,
    });
    assertEquals(world.read(target), rest);
    assertLacks((await world.ok(["doctor"])).stdout, "holds a token");
  },
  { needs: ["npm", "node"] },
);

for (const client of ["npm install", "npx -y", "yarn add", "pnpm add"]) {
  test(
    `after npm's recipe, ${client} asks the private registry, with the token only if it is given`,
    async () => {
      await using world = await clientWorld();
      const registry = serveApi(world);
      const names = { "registry.npmjs.org": registry.host };
      world.write(
        ".npmrc",
        `@acme:registry=http://${registry.host}/\n//${registry.host}/:_authToken=${TOKEN}\nfetch-retries=0`,
      );
      world.write(".yarnrc", "disable-self-update-check true\n");
      world.write("app/package.json", "{}");
      await world.must(["sh", "-c", block("file=~/.npmrc", names)]);
      const profile = block("with_npm_token() (", names);
      for (
        const [word, sent] of [[""], ["with_npm_token", `Bearer ${TOKEN}`]]
      ) {
        registry.requests.length = 0;
        await world.sh(`${profile}cd app; ${word} ${client} @acme/lib`);
        assertEquals([...new Set(registry.authorizations())], [sent]);
      }
      assertEquals(world.api.requests, []);
      assertEquals(
        (await world.sh(`grep -rl ${TOKEN} ${world.root}`)).stdout,
        "",
      );
    },
    { needs: [client.split(" ")[0], "node"] },
  );
}

test("cargo's token moves into the vault", async () => {
  await using world = await clientWorld();
  const { host } = world.api;
  const names = {
    "\\[registry": "\\[registries.acme",
    "crates-io": "acme",
    "[registry]": "[registries.acme]",
    "crates.io": host,
  };
  const index = `index = "sparse+http://${host}/"\n`;
  world.write(".cargo/config.toml", `[registries.acme]\n${index}`);
  await world.must(["cargo", "login", "--registry", "acme"], {
    input: `Bearer ${TOKEN}`,
  });
  await assertMoves(world, {
    move: block("credentials.toml", names),
    between: () =>
      world.write(
        ".cargo/config.toml",
        block("credential-provider", names, "toml") + index,
      ),
    use: { line: "cargo owner --list --registry acme app" },
    sent: `Bearer ${TOKEN}`,
  });
  assertLacks((await world.ok(["doctor"])).stdout, "holds a token");
}, { needs: needsOfCargo() });

test("npm's block takes only its own line, however it is spelled", async () => {
  await using world = await World.unlocked();
  const other = "//a.test/:_authToken=a\n";
  const key = "//registry.npmjs.org/:_authToken";
  const move = block("file=~/.npmrc");
  world.write(".npmrc", `${other} ${key} = "c/d+e="\r\n`);
  await world.must(["sh", "-c", move]);
  assertEquals([world.read(".npmrc"), await world.passwords()], [other, [
    "c/d+e=",
  ]]);
  // Of two lines, the block cannot be sure.
  const twice = `${other}${key}=c\n${key}=d\n`;
  world.write(".npmrc", twice);
  assertEquals([(await world.sh(move)).code, world.read(".npmrc")], [1, twice]);
});

test(
  "cargo's block takes only the token of crates.io, and none that it cannot read",
  async () => {
    await using world = await clientWorld();
    const file = ".cargo/credentials.toml";
    const withToken = (token) =>
      `[registries.a]\ntoken = "a"\n[registry]\r\ntoken = "${token}"\r\n[registries.b]\ntoken = "b"`;
    const move = block("credentials.toml");
    world.write(file, withToken("c\\u0064"));
    assertEquals([(await world.sh(move)).code, world.read(file)], [
      1,
      withToken("c\\u0064"),
    ]);
    world.write(file, withToken("c/d&e"));
    await world.must(["sh", "-c", move]);
    assertEquals(world.read(file).match(/token = .*/g), [
      'token = "a"',
      'token = "b"',
    ]);
    assertEquals(await world.passwords(), ["c/d&e"]);
  },
  { needs: needsOfCargo() },
);

test(
  "Hugging Face's token moves into the vault, and its other tokens stay",
  async () => {
    await using world = await clientWorld();
    for (const token of ["hf_other", `hf_${TOKEN}`]) {
      await world.must(["hf", "auth", "login", "--token", token]);
    }
    await world.give("hf_user@huggingface.co", "git's");
    await assertMoves(world, {
      move: block("stored_tokens", { laptop: "0ken" }),
      use: {
        profile: block("hf() {", { laptop: "0ken" }),
        line: "hf auth whoami",
      },
      sent: `Bearer hf_${TOKEN}`,
    });
    await world.must([
      "sh",
      "-c",
      block("stored_tokens", { laptop: "ther" }),
    ]);
    assertEquals(await world.passwords(), ["git's", "hf_other", `hf_${TOKEN}`]);
    assertLacks((await world.ok(["doctor"])).stdout, "holds a token");
  },
  { needs: ["hf"] },
);

test("a token that Hugging Face's client must renew stays with it", async () => {
  await using world = await World.unlocked();
  const active = world.write(".cache/huggingface/token", "hf_a");
  world.write(
    ".cache/huggingface/stored_tokens",
    "[oauth-me]\nhf_token = hf_a\nrefresh_token = b\n",
  );
  const move = block("stored_tokens");
  assertEquals((await world.sh(move)).stdout, "refresh_token\n");
  assertEquals([world.read(active), await world.passwords()], ["hf_a", []]);
});

test("the token of an older Hugging Face client moves into the vault", async () => {
  await using world = await World.unlocked();
  world.write(".huggingface/token", "hf_a");
  assertMatch(
    (await world.nicator(["doctor"])).stdout,
    /huggingface\/token holds a token/,
  );
  const move = block("<~/.huggingface/token");
  await world.must(["sh", "-c", move]);
  await world.sh(move);
  assertEquals(world.filesIn(`${world.home}/.huggingface`), []);
  assertEquals(await world.passwords(), ["hf_a"]);
});

test(
  "on a host with a port, cargo needs the section without it, or git's own fetch",
  async () => {
    for (const name of ["localhost", "127.0.0.1"]) {
      await using world = await World.unlocked("fast");
      const server = serveGit(world);
      await server.addRepository("acme/app.git", "work:work");
      const host = server.host.replace("127.0.0.1", name);
      await world.give(`http://work@${host}/acme`, "work");
      await world.give(`http://me@${host}`, "mine");
      world.write("app/src/lib.rs", "");
      world.write(
        "app/Cargo.toml",
        `[package]\nname = "app"\n[dependencies]\nlib.git = "http://${host}/acme/app.git"\n`,
      );
      // The repository holds no crate, which cargo can tell only once it is in.
      const isLetIn = async (before) => {
        const { stderr } = await world.sh(
          `${before}; rm -rf .cargo; cd app; CARGO_NET_RETRY=0 cargo fetch`,
        );
        assertMatch(stderr, /could not find `Cargo.toml`|failed to authent/);
        return stderr.includes("could not find `Cargo.toml`");
      };
      const [withPort, without] = block(":8443", {
        "https://git.example.com:8443": `http://${host}`,
        "https://git.example.com": `http://${name}`,
      }).split("\n");
      assert(!await isLetIn(withPort));
      const config = "app/.cargo/config.toml";
      world.write(config, block("[net]", {}, "toml"));
      assert(await isLetIn("true"));
      // Of an IP address, cargo's library tells a helper nothing.
      assertEquals(
        await isLetIn(`rm ${config}; ${without}`),
        name === "localhost",
      );
    }
  },
  { needs: needsOfCargo() },
);
