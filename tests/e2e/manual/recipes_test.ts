// The lines of docs/recipes.md, as they stand there, with the real clients.

import { assertEquals, assertMatch } from "@std/assert";
import { serveGit } from "../../../scripts/support/git_server.ts";
import { quietClients, serveApi } from "../../support/client_servers.ts";
import { test } from "../../support/harness.ts";
import { assertShown, blocksOf } from "../../support/manual.ts";
import { fieldsOf, PASSPHRASE, World } from "../../support/world.ts";

const PAGE = Deno.readTextFileSync(
  `${import.meta.dirname}/../../../docs/recipes.md`,
);

/** The one line of the page that starts like this. */
function recipe(start) {
  const lines = PAGE.split("\n").filter((line) => line.startsWith(start));
  assertEquals(lines.length, 1, `lines that start with ${start}`);
  return lines[0];
}

test("gh sends the vault's token", async () => {
  await using world = await World.unlocked();
  await world.give("me@github.com", "for-gh");
  const api = serveApi(world);
  await world.must(["sh", "-c", recipe("GH_TOKEN=")], {
    env: quietClients(world, api),
  });
  assertEquals(api.authorizations(), ["token for-gh"]);
}, { needs: ["gh"] });

test("token prints what the page shows", async () => {
  await using world = await World.unlocked();
  await world.give("me@github.com", "ghp_example");
  const words = recipe("nicator token github.com");
  const printed = (await world.sh(words)).stdout;
  assertShown(world, { page: "recipes.md", words, printed });
});

test("hf sends the vault's token", async () => {
  await using world = await World.unlocked();
  await world.give("me@huggingface.co", "for-hf");
  const api = serveApi(world);
  await world.must(["sh", "-c", recipe("HF_TOKEN=")], {
    env: quietClients(world, api),
  });
  assertEquals(api.authorizations().at(-1), "Bearer for-hf");
}, { needs: ["hf"] });

test("the OAuth helper goes after nicator, and only once", async () => {
  await using world = await World.unlocked("fast");
  const line = recipe("git config --global --replace-all");
  const { stdout } = await world.sh(
    `${line}; ${line}; git config --get-all credential.helper`,
  );
  assertMatch(stdout, /^.*nicator\noauth\n$/);
});

test(
  "curl sends any token as one header, and no header without one",
  async () => {
    await using world = await World.unlocked();
    const api = serveApi(world);
    const line = recipe("nicator token api.example.com")
      .replace("https://api.example.com", `http://${api.host}`);
    assertMatch((await world.sh(line)).stderr, /no entry fits/);
    const odd = `a"b\\n 'c' $(d) \`e\` &/%s;#`;
    for (const input of [odd, "a\rX-Other: b"]) {
      await world.ok(["add", "me@api.example.com"], { input });
      await world.must(["sh", "-c", line]);
    }
    assertEquals(api.authorizations(), [
      undefined,
      `Bearer ${odd}`,
      "Bearer aX-Other: b",
    ]);
    assertEquals(api.requests.filter((headers) => "x-other" in headers), []);
  },
  { needs: ["curl"] },
);

test("after setup -k, the cron job pulls in silence with cron's environment", async () => {
  await using world = await World.locked();
  // cron passes no NICATOR_SOCKET, so the helper line must name the sandbox's.
  const socket = `-s ${world.socket}`;
  const shell = (line, options) => world.must(["sh", "-c", line], options);
  await shell(`nicator setup ${socket} --passphrase-stdin`, {
    input: PASSPHRASE,
  });
  const url = await serveGit(world).addRepository("app.git", "dev:secret");
  await world.store({
    protocol: "http",
    host: new URL(url).host,
    username: "dev",
    password: "secret",
  });
  await world.must(["git", "clone", "-q", url]);
  const job = () =>
    world.run([
      "env",
      "-i",
      "PATH=/usr/bin:/bin",
      `HOME=${world.home}`,
      `GIT_CONFIG_SYSTEM=${world.env.GIT_CONFIG_SYSTEM}`,
      "sh",
      "-c",
      recipe("0 3 * * * ").split(" ").slice(5).join(" "),
    ]);
  await world.ok(["lock"]);
  assertMatch((await job()).stderr, /vault is locked/);

  await shell(
    recipe("nicator key add nightly")
      .replace("key add", "--passphrase-stdin key add"),
    { input: PASSPHRASE },
  );
  await shell(`${recipe("nicator setup -k")} ${socket}`);
  await world.ok(["lock"]);
  assertEquals(await job(), { code: 0, stdout: "", stderr: "" });
  assertEquals((await world.status()).unlocked, true);
});

test("the gh wrapper picks the token by the repository's remote", async () => {
  await using world = await World.unlocked();
  await world.give("me@github.com", "personal");
  await world.give("work@github.com", "work");
  for (const scope of ["github.com.username", "github.com/acme.username"]) {
    const line = recipe(`git config --global credential.https://${scope}`);
    await world.must(["sh", "-c", line]);
  }
  const api = serveApi(world);
  const wrapper = blocksOf("recipes.md").find((block) =>
    block.startsWith("gh() (")
  );
  const env = quietClients(world, api);
  for (
    const remote of [
      "",
      "https://github.com/acme/app.git",
      "git@github.com:acme/app.git",
      "https://github.com/me/app",
      "https://other.test/app",
    ]
  ) {
    if (remote) {
      await world.must([
        "sh",
        "-c",
        `git init -q; git config remote.origin.url ${remote}`,
      ]);
    }
    await world.sh(`${wrapper}gh api user`, { env });
  }
  assertEquals(
    api.authorizations(),
    ["personal", "work", "work", "personal", "personal"].map((own) =>
      `token ${own}`
    ),
  );
}, { needs: ["gh"] });

test("a cron job with the recipe's variables has its token, and leaves the user's vault locked", async () => {
  await using world = await World.withToken("fast");
  await world.addKey("nightly");
  await world.ok(["lock"]);
  world.cleanups.defer(() => world.sh("nicator lock -s ~/.nightly/socket"));
  const [, section] = /^## cron$([^]*?)^## /m.exec(PAGE);
  const variables = section.match(/NICATOR_\w+=[^\s`]+/g).join(" ");
  for (const _ of [1, 2]) {
    const { stdout, stderr } = await world.must(
      ["sh", "-c", `${variables} git credential fill`],
      { input: "url=https://example.com\n" },
    );
    assertEquals([fieldsOf(stdout).password, stderr], ["p", ""]);
  }
  assertEquals(await world.passwordFor("https://example.com"), undefined);
});
