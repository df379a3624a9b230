// When a change of account is told, and with which cure.

import { assertEquals } from "@std/assert";
import { parseTypedUrl } from "../../lib/credential/typed_url.ts";
import { changesThatCount, describeChange } from "../../lib/git/accounts.ts";
import {
  chosenAccount,
  contestedPlaces,
  noteAccounts,
} from "../../lib/vault/accounts.ts";
import { EMPTY } from "../../lib/vault/contents.ts";
import { inMemory } from "../../lib/vault/operations.ts";
import { testGrowth } from "../support/growth.ts";
import { test } from "../support/harness.ts";
import { Memory } from "../support/vault.ts";

const TOKEN = "ghp_0123456789abcdefwxyz";
const SENDS_PATH = "usehttppath=true";

/** `TOKEN@` and `OTHER@` stand for usernames that are tokens. */
function credentialOf(url) {
  const credential = { ...parseTypedUrl(url), password: "secret" };
  const username = { TOKEN, OTHER: `${TOKEN}2` }[credential.username];
  return username ? { ...credential, username } : credential;
}

function vaultWith(urls) {
  const vault = new Memory();
  for (const url of urls.split(" ")) vault.perform("add", credentialOf(url));
  return vault;
}

/** Each line is `KEY=VALUE` below `credential`. One that begins with `?` is behind an includeIf. */
function settingsOf(lines) {
  return lines.map((line) => {
    const [, mark, key, value] = /^(\??)(.*)=(.*)$/.exec(line);
    return { key: `credential.${key}`, value, isConditional: !!mark };
  });
}

/** What is told, in short: the place, the new account, the former one, and the cure's end. */
async function toldOf(vault, { touched, config = [], act }) {
  const findChanges = await noteAccounts(vault, touched);
  act();
  const settings = settingsOf(config);
  const entries = vault.perform("list", {});
  return changesThatCount(await findChanges(), settings).map((change) => {
    const { message, cure = "no cure" } = describeChange(change, {
      entries,
      settings,
    });
    const parts =
      /^remotes of https:..(\S+) .* now get (.*), and no longer ([^;]*)/
        .exec(message).slice(1);
    return [...parts, cure.replace("git config --", "")].join(" | ");
  });
}

const GLOBAL = "h.io | work | me | global credential.https://h.io.username me";
const LOCAL = GLOBAL.replace("global", "local");

for (
  const [name, held, added, config, ...told] of [
    ["a rotation", "work@h.io me@h.io", "work@h.io", [], GLOBAL],
    ["a second account", "me@h.io", "work@h.io", [], GLOBAL],
    ["the account that answers", "work@h.io me@h.io", "me@h.io", []],
    ["a new host", "me@h.io", "work@g.io", []],
    ["a named account", "me@h.io", "work@h.io", ["https://h.io.username=me"]],
    ["an account for all hosts", "me@h.io", "work@h.io", ["username=me"]],
    [
      "another host's name",
      "me@h.io",
      "work@h.io",
      ["https://g.io.username=x"],
      GLOBAL,
    ],
    ["an organisation's name", "me@h.io", "work@h.io", [
      "https://h.io/a.username=work",
    ], LOCAL],
    ["a name behind includeIf", "me@h.io", "work@h.io", [
      "?https://h.io.username=work",
    ], LOCAL],
    [
      "another account's path",
      "x@h.io/a me@h.io",
      "work@h.io",
      [SENDS_PATH],
      LOCAL,
    ],
    ["a path beside the host", "me@h.io", "work@h.io/a", []],
    ["a path that is sent", "me@h.io", "work@h.io/a", [SENDS_PATH]],
    ["a second path, by a guess", "me@h.io/a", "work@h.io/b", [], GLOBAL],
    ["a second path that is sent", "me@h.io/a", "work@h.io/b", [SENDS_PATH]],
    ["the host beside a path", "me@h.io/a", "work@h.io", [SENDS_PATH]],
    ["one path that is not sent", "x@h.io me@h.io/a", "work@h.io/a", []],
    [
      "one path that is sent",
      "me@h.io/a",
      "work@h.io/a",
      [SENDS_PATH],
      LOCAL.replace("h.io", "h.io/a"),
    ],
    [
      "a wildcard",
      "me@*.h.io",
      "work@*.h.io",
      [],
      "*.h.io | work | me | global 'credential.https://*.h.io.username' me",
    ],
    [
      "a wildcard over another account's host",
      "x@a.h.io me@*.h.io",
      "work@*.h.io",
      [],
      "*.h.io | work | me | local 'credential.https://*.h.io.username' me",
    ],
    [
      "a host below a wildcard",
      "me@*.h.io",
      "work@a.h.io",
      [],
      GLOBAL.replaceAll("h.io", "a.h.io"),
    ],
    ["a wildcard over a host", "me@a.h.io", "work@*.h.io", []],
    [
      "an underscore",
      "me@a_b.io",
      "work@a_b.io",
      [],
      "a_b.io | work | me | global credential.a_b.io.username me",
    ],
    [
      "a token as the new username",
      "me@h.io",
      "TOKEN@h.io",
      [],
      GLOBAL.replace("work", "the token ***wxyz"),
    ],
    [
      "a token as the former username",
      "TOKEN@h.io",
      "work@h.io",
      [],
      "h.io | work | the token ***wxyz | no cure",
    ],
    ["a token as both usernames", "TOKEN@h.io", "OTHER@h.io", []],
    [
      "no former username",
      "h.io",
      "work@h.io",
      [],
      "h.io | work | the token without a username | no cure",
    ],
    ["a registry", "docker://me@h.io", "docker://work@h.io", []],
  ]
) {
  test(`add with ${name} ${told.length ? "tells of the account" : "is silent"}`, async () => {
    const vault = vaultWith(held);
    const entry = credentialOf(added);
    const act = () => vault.perform("add", entry);
    assertEquals(await toldOf(vault, { touched: [entry], config, act }), told);
  });
}

test("an account that is gone gets no cure", async () => {
  const vault = vaultWith("work@h.io me@h.io");
  const touched = vault.perform("list", {});
  const act = () => vault.perform("remove", parseTypedUrl("me@h.io"));
  assertEquals(await toldOf(vault, { touched, act }), [
    "h.io | work | me | no cure",
  ]);
});

test("a large import tells of each host that changes, and asks about no other", async () => {
  const vault = new Memory();
  const entry = (url, stored) => ({ ...credentialOf(url), stored });
  const others = (from) =>
    Array.from({ length: 200 }, (_, at) => entry(`me@h${from + at}.io`, 1));
  const wildcard = { ...entry("me@*.h.io", 1), wildcard: true };
  vault.perform("merge", {
    entries: [...others(0), entry("me@h.io", 1), wildcard],
  });
  const touched = [
    ...others(100),
    entry("work@h.io", 2),
    entry("work@a.h.io", 2),
  ];
  const asked = new Set();
  const spy = {
    perform(name, input) {
      for (const { host } of input.requests ?? []) asked.add(host);
      return vault.perform(name, input);
    },
  };
  const act = () => vault.perform("merge", { entries: touched });
  assertEquals(await toldOf(spy, { touched, act }), [
    GLOBAL,
    GLOBAL.replaceAll("h.io", "a.h.io"),
  ]);
  assertEquals([...asked], ["h.io", "a.h.io"]);
});

test("an account counts as chosen only if another fits as closely", async () => {
  const vault = vaultWith(
    "x@h.io me@h.io x@h.io/a x@h.io/b work@h.io/B.git me@one.io me@one.io/a x@*.w.io me@*.w.io",
  );
  for (
    const [url, expected] of [
      ["h.io", "me"],
      ["h.io/other", "me"],
      ["h.io/a/app", undefined],
      ["h.io/b/app", "x"],
      ["x@h.io", undefined],
      ["one.io", undefined],
      ["a.w.io", "me"],
      ["none.io", undefined],
    ]
  ) {
    const chosen = await chosenAccount(vault, parseTypedUrl(url));
    assertEquals(chosen?.username, expected, url);
  }
});

testGrowth("the watch over accounts", async (entries) => {
  const held = entries();
  const vault = inMemory({ ...EMPTY, entries: held });
  // A rival for each, so that the few and the many take the same steps.
  const touched = [0, 1, 2].flatMap(() => entries({ username: "rival" }));
  await (await noteAccounts(vault, touched))();
  contestedPlaces([...held, ...touched]);
});
