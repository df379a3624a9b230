// Which logins `setup --docker` moves, for each layout of the clients' files.

import { assertEquals, assertMatch } from "@std/assert";
import { isDockers } from "../../lib/docker/marks.ts";
import { planMoves } from "../../lib/docker/plan.ts";
import { test } from "../support/harness.ts";

const HUB = "https://index.docker.io/v1/";
const MOVES = /^moves$/;

/** A file with these logins. An empty one is the entry that a helper leaves. */
function file(logins, rest = {}) {
  const auths = Object.entries(logins).map((
    [server, login],
  ) => [server, login ? { auth: btoa(login) } : {}]);
  return { auths: Object.fromEntries(auths), ...rest };
}

const STORE = { credsStore: "nicator" };
const MARK = { credHelpers: { a: "nicator" } };
const CLOUD = { credHelpers: { a: "cloud" } };
const ME = file({ a: "me:p" });
const RENEWED = file({ a: "me:new" });
const OTHER = file({ a: "other:o" });
/** A mark that is the file's own, and not one that passes Docker's login on. */
const OWN_MARK = file({ a: "" }, MARK);

function configsOf({ docker = {}, named, shared = {}, primary }) {
  return Object.entries({ docker, named, shared, primary })
    .filter(([, json]) => json)
    .map(([role, json]) => ({ path: `/${role}`, role, text: "", json }));
}

/**
 * `fates` has what becomes of each file's logins for a registry. `vault` is the
 * vault's login for the registry `a`. Unless a row says otherwise, nicator
 * becomes the `credsStore`.
 */
const TABLE = {
  "no login at all": { fates: {} },
  "one login in each file": {
    docker: ME,
    shared: file({ b: "me:p" }),
    primary: file({ c: "me:p" }),
    fates: { "docker a": MOVES, "shared b": MOVES, "primary c": MOVES },
  },
  "the same login under two spellings and in two files": {
    docker: file({ a: "me:p", "https://a/v1/": "me:p" }),
    primary: ME,
    fates: { "docker a": MOVES, "primary a": MOVES },
  },
  "two accounts under two spellings": {
    docker: file({ a: "me:p", "https://a": "other:o", b: "me:p" }),
    fates: { "docker a": /two of its spellings/, "docker b": MOVES },
    isStore: false,
  },
  "a namespace's login, which keeps the registry's and the Hub's too": {
    docker: file({ a: "me:p", "a/team": "me:p", [HUB]: "me:p" }),
    fates: {
      "docker a": /one namespace/,
      "docker docker.io": /Hub only through credsStore/,
    },
    isStore: false,
  },
  "a namespace's login beside nicator's credsStore": {
    docker: file({ "a/team": "me:p", [HUB]: "me:p" }, STORE),
    fates: { "docker a": /one namespace/, "docker docker.io": MOVES },
  },
  "a namespace's login of podman's": {
    primary: file({ "a/team": "me:p" }),
    fates: { "primary a": /one namespace/ },
  },
  "a secret with a newline": {
    docker: file({ a: "_json_key:{\n}" }),
    fates: { "docker a": /newline/ },
    isStore: false,
  },
  "a login that another helper hides already": {
    docker: file({ a: "me:p" }, CLOUD),
    fates: { "docker a": /another helper/ },
  },
  "another credsStore": {
    docker: file({ a: "me:p" }, { credsStore: "pass" }),
    primary: file({ b: "me:p" }),
    fates: { "docker a": /another helper/, "primary b": MOVES },
    isStore: false,
  },
  "the file that REGISTRY_AUTH_FILE names": {
    named: ME,
    fates: { "named a": /podman reads only that file/ },
  },
  "REGISTRY_AUTH_FILE naming the shared file": {
    named: {},
    shared: null,
    primary: ME,
    fates: { "primary a": /would have to name nicator/ },
  },
  "one account in Docker's file and another in podman's": {
    docker: ME,
    primary: OTHER,
    fates: { "docker a": MOVES, "primary a": /remove docker:\/\/me@a, and/ },
  },
  "two accounts in podman's two files": {
    shared: ME,
    primary: OTHER,
    fates: { "shared a": /another file of/, "primary a": /another file of/ },
  },
  "podman's login in front of another helper": {
    docker: CLOUD,
    primary: ME,
    fates: { "primary a": /another answer/ },
  },
  "the login that the vault has": {
    docker: OWN_MARK,
    primary: ME,
    vault: "me:p",
    fates: { "primary a": MOVES },
  },
  "a new secret for an account that no file names": {
    docker: RENEWED,
    vault: "me:p",
    fates: { "docker a": MOVES },
  },
  "another account than the one that no file names": {
    docker: OTHER,
    vault: "me:p",
    fates: { "docker a": /a different login for it/ },
    isStore: false,
  },
  "a new podman login over podman's": {
    docker: STORE,
    shared: OWN_MARK,
    primary: OTHER,
    vault: "me:p",
    fates: { "primary a": MOVES },
  },
  "a new podman login over podman's, after Docker's logout": {
    docker: { ...STORE, ...MARK },
    shared: OWN_MARK,
    primary: RENEWED,
    vault: "me:p",
    fates: { "primary a": MOVES },
  },
  "a new podman login over podman's, while Docker has another store": {
    docker: file({ a: "" }, {
      credsStore: "pass",
      credHelpers: { b: "nicator" },
    }),
    shared: OWN_MARK,
    primary: RENEWED,
    vault: "me:p",
    fates: { "primary a": MOVES },
    isStore: false,
  },
  "a new podman login over one that Docker has too": {
    docker: OWN_MARK,
    shared: OWN_MARK,
    primary: RENEWED,
    vault: "me:p",
    fates: { "primary a": /a different login for it/ },
  },
  "a new podman login over Docker's, whose credsStore was dropped": {
    docker: file({ a: "" }),
    shared: MARK,
    primary: RENEWED,
    vault: "me:p",
    fates: { "primary a": /a different login for it/ },
  },
  "a second Docker config": {
    docker: ME,
    machine: { otherServed: "/first" },
    fates: { "docker a": /the vault serves \/first/ },
    isAlone: true,
  },
  "a second Docker config that names nicator already": {
    docker: file({ b: "me:p" }, MARK),
    machine: { otherServed: "/first" },
    fates: { "docker b": MOVES },
  },
  "crane, while all of podman's logins move": {
    primary: ME,
    machine: { craneReadsPodmans: true },
    fates: { "primary a": MOVES },
  },
  "crane, while one of podman's logins stays": {
    primary: file({ a: "me:p", "b/team": "me:p" }),
    machine: { craneReadsPodmans: true },
    fates: { "primary a": /crane reads/, "primary b": /one namespace/ },
    isAlone: true,
  },
};

for (const [name, row] of Object.entries(TABLE)) {
  test(`the plan for ${name}`, () => {
    const { vault, machine = {}, fates, isStore = true, isAlone = false } = row;
    const [username, password] = vault?.split(":") ?? [];
    const configs = configsOf(row);
    const before = structuredClone(configs);
    const plan = planMoves(
      configs,
      new Map(
        vault && [["a", { protocol: "docker", host: "a", username, password }]],
      ),
      machine,
    );
    const planned = Object.fromEntries(plan.groups.map((
      { config, host, why = "moves" },
    ) => [`${config.role} ${host}`, why]));
    assertEquals(Object.keys(planned).sort(), Object.keys(fates).sort());
    for (const key in fates) assertMatch(planned[key], fates[key]);
    assertEquals(
      [plan.isStore, !!plan.whyAlone, configs],
      [isStore, isAlone, before],
    );
  });
}

test("a login is Docker's if Docker asks nicator for it and has not logged out", () => {
  for (
    const [docker, shared, expected] of [
      [OWN_MARK, {}, true],
      [file({ "https://a": "" }, STORE), {}, true],
      [OWN_MARK, OWN_MARK, true],
      [{ credsStore: "editor" }, MARK, true],
      [{ ...STORE, ...MARK }, {}, false],
      [STORE, OWN_MARK, false],
      [file({ a: "" }, { credsStore: "pass" }), OWN_MARK, false],
      [file({ a: "me:p" }, { credHelpers: { b: "nicator" } }), {}, false],
    ]
  ) {
    const configs = configsOf({ docker, shared });
    assertEquals(
      isDockers("a", { docker: configs[0], shared: configs[1] }),
      expected,
      JSON.stringify([docker, shared]),
    );
  }
});
