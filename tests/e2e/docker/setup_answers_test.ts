// `setup --docker` changes no answer. Random layouts, logins and logouts are
// played with and without nicator, by the real docker and skopeo.

import { assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { property } from "../../support/harness.ts";
import {
  serveNotingEngine,
  serveNotingRegistry,
} from "../../support/registry.ts";
import { World } from "../../support/world.ts";

const HUB = "https://index.docker.io/v1/";
const FILES = {
  docker: ".docker/config.json",
  shared: ".config/containers/auth.json",
  primary: "../runtime/containers/auth.json",
  job: "job/config.json",
};

// Of two keys that are both inexact, the clients take either at random.
const SPELLINGS = [
  ["R"],
  ["R"],
  ["R"],
  ["https://R"],
  ["https://R/v1/"],
  ["R", "https://R"],
  ["R/team"],
  ["R", "R/team"],
];
const HUB_SPELLINGS = [[HUB], [HUB], ["docker.io"], [HUB, "docker.io"]];
const sometimes = (arbitrary, weight) =>
  fc.oneof({ arbitrary: fc.constant(undefined), weight: 2 * weight }, {
    arbitrary,
    weight: 2,
  });
const account = fc.constantFrom("me", "me", "me", "other");

const entriesOf = (spellings, rarity) =>
  fc.record({
    keys: sometimes(fc.constantFrom(...spellings), rarity),
    accounts: fc.tuple(account, account),
    helper: sometimes(fc.constantFrom("R", "https://R"), 9),
  });
const file = (rarity) =>
  fc.tuple(
    entriesOf(SPELLINGS, rarity),
    entriesOf(SPELLINGS, rarity),
    entriesOf(HUB_SPELLINGS, rarity + 1),
  );

/** `R` is the registry, and `U` a new account. */
const LOGIN = "-u U --password-stdin";
const STEPS = [
  `docker login ${LOGIN} R`,
  `docker login ${LOGIN} R`,
  "docker logout R",
  `skopeo login --tls-verify=false ${LOGIN} R`,
  `skopeo login --tls-verify=false ${LOGIN} R/team`,
  `skopeo login --tls-verify=false --authfile job/config.json ${LOGIN} R`,
  `DOCKER_CONFIG=job docker login ${LOGIN} R`,
  "DOCKER_CONFIG=job docker logout R",
  "skopeo logout R",
  "skopeo logout --all",
  "skopeo logout --all --authfile job/config.json",
  "cloud",
  "setup",
  "DOCKER_CONFIG=job setup",
];

const INSPECT = "skopeo inspect --raw --tls-verify=false";
const PROBES = [
  "docker manifest inspect --insecure R/app",
  "DOCKER_CONFIG=job docker manifest inspect --insecure R/app",
  `${INSPECT} docker://R/app`,
  `${INSPECT} docker://R/team/app`,
  `${INSPECT} --authfile job/config.json docker://R/app`,
  `REGISTRY_AUTH_FILE=job/config.json ${INSPECT} docker://R/app`,
  `DOCKER_CONFIG=job ${INSPECT} docker://R/app`,
];

const CASES = fc.noShrink(fc.noBias(fc.record({
  files: fc.record({
    docker: file(0.5),
    shared: file(7),
    primary: file(2),
    job: file(2),
  }),
  hasOtherStore: sometimes(fc.constant(true), 9),
  variable: sometimes(
    fc.constantFrom("DOCKER_CONFIG", "REGISTRY_AUTH_FILE"),
    4,
  ),
  steps: fc.array(fc.tuple(fc.constantFrom(...STEPS), fc.nat(1)), {
    minLength: 3,
    maxLength: 5,
  }),
})));

/** Another program's helper. It has one login for everything, and forgets nothing. */
const CLOUD = `#!/bin/sh
cat >/dev/null
case $1 in get) echo '{"Username":"cloud","Secret":"cloud"}' ;; list) echo {} ;; esac
`;

function layOut(world, { files, hasOtherStore, variable }, hosts) {
  world.write("bin/docker-credential-cloud", CLOUD, 0o700);
  world.env.PATH += `:${world.home}/bin`;
  for (const [name, registries] of Object.entries(files)) {
    // With no entry at all, docker would pick a helper that it finds installed.
    const json = { auths: { "unused.test": {} }, credHelpers: {} };
    for (const [at, { keys = [], accounts, helper }] of registries.entries()) {
      const spell = (key) => key.replace("R", hosts[at]);
      keys.forEach((key, index) =>
        json.auths[spell(key)] = { auth: btoa(`${accounts[index]}:secret`) }
      );
      if (helper) json.credHelpers[spell(helper)] = "cloud";
    }
    if (name === "docker" && hasOtherStore) json.credsStore = "cloud";
    world.write(FILES[name], JSON.stringify(json));
  }
  if (variable === "DOCKER_CONFIG") {
    world.env[variable] = `${world.home}/.docker`;
  } else if (variable) world.env[variable] = `${world.home}/${FILES.primary}`;
}

/**
 * The one rule for DOCKER_CONFIG: where Docker's file names nicator for a
 * registry, skopeo logs in and out as Docker does, for that whole registry. So
 * the side without nicator plays these steps instead, and is still compared.
 */
const AS_DOCKER = {
  [`skopeo login --tls-verify=false ${LOGIN} R`]: `docker login ${LOGIN} R`,
  [`skopeo login --tls-verify=false ${LOGIN} R/team`]: "true",
  "skopeo logout R": "docker logout R",
};

/** Who each client logs in as. The Hub is asked of nobody: its answers are read before they leave. */
async function answersOf(world, { host, registry }) {
  if (!registry) {
    world.engine ??= serveNotingEngine(world);
    world.engine.sent = undefined;
    await world.sh("docker pull library/app", world.engine);
    const { stdout } = await world.sh("skopeo login --get-login docker.io");
    return {
      "docker pull": world.engine.sent?.username,
      "skopeo": stdout.trim() || undefined,
      host,
    };
  }
  const answers = { host };
  for (const probe of PROBES) {
    registry.sent = undefined;
    await world.sh(probe.replace(/\bR\//, `${host}/`));
    answers[probe] = registry.sent;
  }
  return answers;
}

property(
  "registry clients send the same after setup --docker, but for what it prints",
  CASES,
  async (layout) => {
    await using plain = new World();
    await using world = await World.unlocked("fast");
    const sites = [plain, plain].map(serveNotingRegistry).map((registry) => ({
      host: registry.host,
      registry,
    }))
      .concat({ host: "docker.io" });
    for (const own of [plain, world]) {
      layOut(
        own,
        layout,
        sites.map(({ host }) => host),
      );
    }

    let printed = "";
    const needyPrefixes = new Set();
    const parted = new Set();
    const takenOver = new Set();
    const isTold = (words, host) =>
      new RegExp(`${words} [^\\n;]*${host}`).test(printed);
    const setUp = async (prefix = "") => {
      const { stderr } = await world.sh(`${prefix}nicator setup --docker`);
      assertEquals(/unexpected|cannot (use|write)/.exec(stderr), null, stderr);
      printed += stderr;
      if (stderr.includes("again after any login")) needyPrefixes.add(prefix);
    };
    const compare = async (some, when) => {
      for (const site of some.filter(({ host }) => !parted.has(host))) {
        if (isTold("cannot reach the vault's login for", site.host)) continue;
        const [before, after] = [
          await answersOf(plain, site),
          await answersOf(world, site),
        ];
        // One login for a registry: who had none may get podman's.
        if (isTold("share podman's login for", site.host)) {
          for (const probe in before) before[probe] ??= after[probe];
        }
        assertEquals(after, before, `${when}\n${printed}`);
      }
    };

    await setUp();
    await compare(sites, "after setup");
    for (const [index, [step, at]] of layout.steps.entries()) {
      const { host } = sites[at];
      const touched = /--all|setup/.test(step) ? sites : [sites[at]];
      const isUnderRule = layout.variable === "DOCKER_CONFIG" &&
        printed.includes("logs in and out as Docker does") &&
        JSON.parse(world.read(FILES.docker)).credHelpers?.[host] === "nicator";
      const plainStep = isUnderRule && AS_DOCKER[step] || step;
      for (const { host } of touched) {
        const isShared = isTold("share podman's login for", host) &&
          /^(docker log|skopeo logout|cloud)/.test(plainStep);
        if (
          isShared ||
          (isTold("logout now erases the login for", host) &&
            /logout/.test(step))
        ) parted.add(host);
      }
      if (step.endsWith("setup")) await setUp(step.replace("setup", ""));
      else if (step === "cloud") {
        takenOver.add(host);
        for (const own of [plain, world]) {
          const json = JSON.parse(own.read(FILES.docker));
          json.credHelpers = { ...json.credHelpers, [host]: "cloud" };
          own.write(FILES.docker, JSON.stringify(json));
        }
      } else {
        const play = (side, line) =>
          side.sh(line.replace(/\bR\b/, host).replace(" U ", ` new${index} `), {
            input: "secret",
          });
        await play(plain, plainStep);
        const { stderr } = await play(world, step);
        if (stderr.includes("run: nicator setup --docker")) await setUp();
        const told = printed.length;
        for (const prefix of needyPrefixes) await setUp(prefix);
        // A newer skopeo keeps the credsStore, so Docker goes on sharing
        // podman's login. setup then says that the new one is not in use.
        const clash =
          `${host} stays in ${world.home}/${FILES.docker}, in plain text: a different login`;
        if (
          step.startsWith("skopeo login") &&
          printed.includes(clash, told) &&
          isTold("share podman's login for", host) &&
          JSON.parse(world.read(FILES.docker)).credsStore === "nicator"
        ) parted.add(host);
      }
      // Like Docker's, that logout went to the other helper and not to the
      // vault. The cure that setup prints must make up for it.
      for (const host of step === "skopeo logout --all" ? takenOver : []) {
        if (!isTold("now get the vault's login for", host)) continue;
        await world.nicator(["remove", `docker://${host}`]);
      }
      await compare(touched, `after step ${index}: ${step}`);
    }
  },
  { runs: 4, more: 25, needs: ["docker", "skopeo"] },
);
