import { causeOf } from "../../base/failure.ts";
import { configHome } from "../../base/home.ts";
import { isSamePath, lstatOrNull } from "../../base/paths.ts";
import { findOnPath } from "../../base/program_path.ts";
import { variable } from "../../base/runtime.ts";
import { isHubExtra, serverOf } from "../../credential/registry.ts";
import { statusOf } from "../../daemon/client.ts";
import {
  configPaths,
  dropInPath,
  readableConfigs,
  readConfig,
} from "../../docker/configs.ts";
import { loginsInVault } from "../../docker/logins.ts";
import {
  hasOtherAnswer,
  hasOtherStore,
  HELPER_NAME,
  listedIn,
  markedIn,
  ownerOfMark,
  storeOf,
  usesNicator,
} from "../../docker/marks.ts";
import {
  type MovePlan,
  planMoves,
  type VaultLogins,
} from "../../docker/plan.ts";
import { loginsOf, objectAt } from "../../formats/docker_config.ts";
import { daemonAt, isUnlocked } from "../../unlock/access.ts";
import type { Invocation } from "../invocation.ts";
import { DOCKER_PROGRAM } from "../setup/docker.ts";
import { type Diagnosis, problem } from "./diagnosis.ts";

const CURE = "nicator setup --docker";

/** The registry clients: logins in plain text or out of reach, and the helper's link. */
export async function* checkDocker(
  { paths }: Invocation,
): AsyncGenerator<Diagnosis> {
  const configs = configPaths().map((file) => ({
    ...file,
    text: "",
    json: {},
  }));
  for (const config of configs) {
    try {
      Object.assign(config, readConfig(config));
    } catch (error) {
      yield { level: "note", message: causeOf(error) };
    }
  }
  const inVault = await isUnlocked(paths).catch(() => false) &&
      !(await statusOf(paths.socket))?.fileError
    ? await loginsInVault(daemonAt(paths)).catch(() => undefined)
    : undefined;
  const plan = planMoves(configs, inVault);
  for (const { config, host, why } of plan.groups) {
    const message = `${config.path} holds the login for ${host} in plain text`;
    yield why
      ? {
        level: "problem",
        message: `${message}, and setup cannot move it: ${why}`,
      }
      : problem(message, CURE);
  }
  yield* checkHelm();
  const hasDropIn = !!lstatOrNull(dropInPath());
  if (
    hasDropIn ||
    configs.some((own) => own.role === "primary" && usesNicator(own))
  ) {
    yield problem(
      "podman has the layout of nicator 1.1.0, in which the vault overrules --authfile and logout --all empties it",
      CURE,
    );
  } else if (configs.some(usesNicator) && !plan.whyAlone) {
    yield* checkReach(plan, inVault);
  } else return;
  yield findOnPath(DOCKER_PROGRAM)
    ? { level: "ok", message: `Docker and podman find ${DOCKER_PROGRAM}` }
    : problem(`${DOCKER_PROGRAM} is not on the PATH`, CURE);
}

/** Editors replace `credsStore`, and skopeo 1.9 drops it. Locked, only the files tell. */
function* checkReach(
  { docker, shared, configs }: MovePlan,
  inVault?: VaultLogins,
): Generator<Diagnosis> {
  const marked = configs.flatMap(markedIn);
  const hosts = [...new Set(inVault?.keys() ?? marked)].filter((host) =>
    !isHubExtra(host)
  );
  if (storeOf(docker) === HELPER_NAME) return;
  const why = hasOtherStore(docker)
    ? `its credsStore is '${storeOf(docker)}'`
    : "it has no credsStore";
  const lost = hosts.filter((host) => {
    if (!markedIn(docker).includes(host)) {
      return ownerOfMark(shared, host) === "docker" || !marked.includes(host);
    }
    // Docker asks about the Hub under a key that podman would reject.
    return listedIn(docker).includes(host) &&
      objectAt(docker.json, "credHelpers")[serverOf(host)] !== HELPER_NAME;
  });
  for (const host of lost) {
    const isStuck = hasOtherAnswer(docker, host) ||
      (hasOtherStore(docker) && serverOf(host) !== host);
    yield {
      level: "problem",
      message:
        `Docker cannot reach the vault's login for ${host} through ${docker.path}: ${
          hasOtherAnswer(docker, host) ? "that has another answer" : why
        }`,
      cure: isStuck ? undefined : CURE,
    };
  }
  if (lost.length === 0 && usesNicator(docker)) {
    yield {
      level: "note",
      message:
        `Docker's new logins do not go to the vault: in ${docker.path}, ${why}`,
    };
  }
}

/** helm writes its logins to a file of its own, and falls back to Docker's. */
function* checkHelm(): Generator<Diagnosis> {
  const path = variable("HELM_REGISTRY_CONFIG") ??
    `${
      variable("HELM_CONFIG_HOME") ?? `${configHome()}/helm`
    }/registry/config.json`;
  const [helm] = readableConfigs([{ path, role: "named" }]);
  if (!helm || configPaths().some((own) => isSamePath(own.path, path))) return;
  for (const { host = "a server" } of loginsOf(helm.json)) {
    yield {
      level: "problem",
      message:
        `${path} holds helm's login for ${host} in plain text; after docker login and helm registry logout, helm uses Docker's`,
    };
  }
}
