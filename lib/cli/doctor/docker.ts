import { causeOf } from "../../base/failure.ts";
import { configHome } from "../../base/home.ts";
import { isSamePath, lstatOrNull } from "../../base/paths.ts";
import { findOnPath } from "../../base/program_path.ts";
import { variable } from "../../base/runtime.ts";
import { serverOf } from "../../credential/registry.ts";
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
  HELPER_NAME,
  storeOf,
  usesNicator,
} from "../../docker/marks.ts";
import {
  cutOffFromDocker,
  type MovePlan,
  planMoves,
  type VaultLogins,
} from "../../docker/plan.ts";
import { loginsOf } from "../../formats/docker_config.ts";
import { daemonAt } from "../../unlock/daemon_vault.ts";
import type { Invocation } from "../invocation.ts";
import { DOCKER_PROGRAM } from "../setup/docker.ts";
import { type Diagnosis, problem } from "./diagnosis.ts";

const CURE = ["setup", "--docker"];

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
  const status = await statusOf(paths.socket).catch(() => null);
  const inVault = status && !status.fileError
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
    configs.some((file) => file.role === "primary" && usesNicator(file))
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

/** The logins that are out of Docker's reach, or else whether its new ones will be kept. */
function* checkReach(
  plan: MovePlan,
  inVault?: VaultLogins,
): Generator<Diagnosis> {
  const { docker, isStore } = plan;
  const lost = cutOffFromDocker(plan, inVault);
  for (const { host, message } of lost) {
    const isStuck = hasOtherAnswer(docker, host) ||
      (!isStore && serverOf(host) !== host);
    yield { level: "problem", message, cure: isStuck ? undefined : CURE };
  }
  if (
    lost.length > 0 || !usesNicator(docker) || storeOf(docker) === HELPER_NAME
  ) return;
  const message =
    `Docker's new logins do not go to the vault, since nicator is not the credsStore in ${docker.path}`;
  yield { level: "note", message };
}

/** helm writes its logins to a file of its own, and falls back to Docker's. */
function* checkHelm(): Generator<Diagnosis> {
  const path = variable("HELM_REGISTRY_CONFIG") ??
    `${
      variable("HELM_CONFIG_HOME") ?? `${configHome()}/helm`
    }/registry/config.json`;
  const [helm] = readableConfigs([{ path, role: "named" }]);
  if (!helm || configPaths().some((file) => isSamePath(file.path, path))) {
    return;
  }
  for (const { host = "a server" } of loginsOf(helm.json)) {
    yield {
      level: "problem",
      message:
        `${path} holds helm's login for ${host} in plain text; after docker login and helm registry logout, helm uses Docker's`,
    };
  }
}
