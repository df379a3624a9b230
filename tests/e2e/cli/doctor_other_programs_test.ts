// doctor's notes on the tokens that other programs keep in plain text.

import { assertEquals, assertMatch } from "@std/assert";
import { toText } from "../../../lib/base/bytes.ts";
import { assertLacks, test } from "../../support/harness.ts";
import { assertShown } from "../../support/manual.ts";
import { PASSPHRASE, PREFIX, World } from "../../support/world.ts";

const TOKEN = "s3cret_T0ken";

/** For each file: its program, texts with a token, and texts without one. */
const FILES = {
  ".config/gh/hosts.yml": ["gh", [
    "github.com:\n    user: me\n    oauth_token: @\n",
    "github.com:\n    users:\n        me:\n            oauth_token: @\n",
    "github.com:\n\t'oauth_token' : \"@\" # work",
    '{"github.com": {"oauth_token": "@"}}',
  ], [
    "{}\n",
    "github.com:\n    users:\n        me:\n    user: me\n",
    'github.com:\n    oauth_token: ""\n    user: me\n',
    "github.com:\n    oauth_token:\n    user: me\n    # oauth_token: @\n",
    "github.com:\n    oauth_token: null\n",
  ]],
  ".npmrc": ["npm", [
    "//registry.npmjs.org/:_authToken=@\n",
    "//a.test/:_authToken=${NPM_TOKEN}\n  //b.test:8443/x/:_authToken = '@' ;b",
    '"//a.test/:_password"="/@=="\n',
    "_auth=@\n",
    "_auth\xc2\xa0=\xc2\xa0@\n",
  ], [
    "//registry.npmjs.org/:_authToken=${NPM_TOKEN}\n",
    '//a.test/:_authToken="${NPM_TOKEN?}"\n//b.test/:_authToken=$NPM_TOKEN\n',
    "//a.test/:_authToken=\nalways-auth=true\nauth-type=web\n",
    "; _auth=@\n#//a.test/:_authToken=@\n",
  ]],
  ".cargo/credentials.toml": ["cargo", [
    '[registry]\ntoken = "@"\n',
    "[registries.acme]\n  token='Bearer @' # work\n",
    'registry.token = "@"\n',
    '[registries]\nacme = { index = "https://a.test", "token" = """@""" }\n',
    '[registries.acme]\nsecret-key = "k3.secret.@"\n',
  ], ["[registry]\n", '[registry]\ntoken = ""\n# token = "@"\n']],
  ".cargo/credentials": ["cargo", ['token = "@"\n'], [""]],
  ".cargo/config.toml": ["cargo", ['[registry]\ntoken = "@"\n'], [
    '[registry]\ncredential-provider = "cargo:token-from-stdout nicator token crates.io"\n',
    '[registry]\nglobal-credential-providers = ["cargo:token"]\n[env]\nmy_token = "x"\n',
  ]],
  ".cache/huggingface/token": ["Hugging Face", ["@", "\n @\n"], ["", " \n"]],
  ".cache/huggingface/stored_tokens": ["Hugging Face", [
    "[laptop]\nhf_token = @\n\n",
    "[laptop]\nHF_TOKEN: @\n",
    "[oauth-me]\nrefresh_token = @\nexpires_at = 1\n",
  ], ["[laptop]\n\n", "[laptop]\nhf_token =\n"]],
};

const SAVED_AS = [
  (text) => text,
  (text) => `\xef\xbb\xbf${text.replaceAll("\n", "\r\n")}`,
  (text) => `\xff\xfe${toText(text).replace(/[^]/g, "$&\0")}`,
];

/** The notes on searched files, from a `doctor` that must exit 0 and show no token. */
async function notesOf(world, options) {
  const { stdout, stderr } = await world.ok(["doctor"], options);
  assertLacks(stdout + stderr, TOKEN);
  return stdout.replaceAll(`${world.home}/`, "")
    .match(/(?<=^note +)\S.* a token.*/gm) ?? [];
}

function noteOn(path, program) {
  return `${path} holds a token for ${program} in plain text; "${program}" in ${PREFIX}/share/doc/nicator/docs/recipes.md moves it into the vault`;
}

function writeWithToken(world, path, like = path) {
  return world.write(path, FILES[like][1][0].replace("@", TOKEN));
}

test("doctor notes another program's token however it was saved, and nothing that is no token", async () => {
  await using world = await World.unlocked("fast");
  assertEquals(await notesOf(world), []);
  const files = Object.entries(FILES);
  const all = files.map(([path, [program]]) => noteOn(path, program));
  for (const [kind, expected] of [[1, all], [2, []]]) {
    for (let at = 0; at < 5; at++) {
      for (const save of SAVED_AS) {
        const texts = files.map(([path, row]) => {
          const text = row[kind][at % row[kind].length].replaceAll("@", TOKEN);
          return world.read(world.write(path, save(text)));
        });
        assertEquals(await notesOf(world), expected, texts.join("\n"));
        assertEquals(files.map(([path]) => world.read(path)), texts);
      }
    }
  }
});

test("each note names a heading of the recipes, which show that note", async () => {
  await using world = await World.unlocked("fast");
  const page = Deno.readTextFileSync(
    `${import.meta.dirname}/../../../docs/recipes.md`,
  );
  for (const [program] of Object.values(FILES)) {
    assertMatch(page, new RegExp(`^### ${program}$`, "m"));
  }
  writeWithToken(world, ".config/gh/hosts.yml");
  const words = "nicator doctor | grep recipes";
  const printed = (await world.sh(words)).stdout;
  const names = { [PREFIX]: "/usr" };
  assertShown(world, { page: "recipes.md", words, printed, names });
});

test("doctor looks where each program's own variables put its files", async () => {
  await using world = await World.unlocked("fast");
  const [gh, npm, cargo, , , hf, stored] = Object.keys(FILES);
  for (
    const [env, path, like] of [
      [{ GH_CONFIG_DIR: "a", XDG_CONFIG_HOME: "/none" }, "a/hosts.yml", gh],
      [{ XDG_CONFIG_HOME: `${world.home}/b` }, "b/gh/hosts.yml", gh],
      [{ NPM_CONFIG_USERCONFIG: "~/c" }, "c", npm],
      [{ npm_config_userconfig: "d" }, "d", npm],
      [{ NPM_CONFIG_GLOBALCONFIG: "e" }, "e", npm],
      [{ npm_config_globalconfig: "f" }, "f", npm],
      [{ CARGO_HOME: `${world.home}/g h/` }, "g h/config", cargo],
      [{ XDG_CACHE_HOME: "i" }, "i/huggingface/token", hf],
      [{ HF_HOME: "~/j", XDG_CACHE_HOME: "/none" }, "j/token", hf],
      [{ HF_TOKEN_PATH: "k/mine", HF_HOME: "/none" }, "k/mine", hf],
      [{ HF_TOKEN_PATH: "l/mine" }, "l/stored_tokens", stored],
      [{ CARGO_HOME: "" }, cargo, cargo],
    ]
  ) {
    writeWithToken(world, path, like);
    assertEquals(await notesOf(world, { env }), [noteOn(path, FILES[like][0])]);
  }
});

test("a pipe, a folder, a device or a huge file neither stops doctor nor changes its status", async () => {
  await using world = await World.unlocked("fast");
  writeWithToken(world, "dotfiles/token", ".cache/huggingface/token");
  writeWithToken(world, ".cargo/credentials.toml");
  world.write(".cargo/config.toml", `token${" ".repeat(2 ** 21)}`);
  world.write(".cargo/config", "\xff\xfe\0\0");
  await world.must([
    "sh",
    "-ec",
    `mkdir -p .config/gh/hosts.yml .cache/huggingface
    mkfifo .npmrc
    truncate -s 8G .cargo/credentials.toml
    ln -s credentials .cargo/credentials
    ln -s /dev/zero .cache/huggingface/stored_tokens
    ln -s ../../dotfiles/token .cache/huggingface/token`,
  ]);
  assertEquals(
    await notesOf(world, { env: { NPM_CONFIG_GLOBALCONFIG: "/dev/null" } }),
    [
      noteOn(".cargo/credentials.toml", "cargo"),
      "only the first 1 MiB of .cargo/config.toml was searched for a token",
      "cannot search .cargo/config for a token: it is in UTF-32; save it as UTF-8",
      noteOn(".cache/huggingface/token", "Hugging Face"),
    ],
  );
});

test("no .npmrc keeps nicator from starting, though Deno would read it", async () => {
  await using world = await World.unlocked("fast");
  await world.give("me@example.com", "p");
  for (const text of ["registry=${NOT_SET}\n", "; caf\xe9\n"]) {
    world.write(".npmrc", text);
    await world.ok(["lock"]);
    await world.unlock();
    assertEquals(await world.passwordFor("https://example.com"), "p");
  }
});

test("a file that the user cannot read is a note too", async () => {
  await using world = await World.locked();
  const user = await world.newUser();
  const { stdout } = await user.must(
    `nicator setup -p '${PASSPHRASE}'; echo _auth=x >.npmrc; chmod 0 .npmrc; nicator doctor`,
  );
  assertMatch(stdout, /^note +cannot search .*npmrc .*: permission denied$/m);
}, { needs: ["root"] });
