import { causeOf } from "../../base/failure.ts";
import { lstatOrNull } from "../../base/paths.ts";
import { findOnPath } from "../../base/program_path.ts";
import {
  type ClientConfig,
  configPaths,
  HELPER_NAME,
  readConfig,
} from "../../docker/configs.ts";
import { planMoves } from "../../docker/configure.ts";
import { dropInPath } from "../../docker/podman.ts";
import { DOCKER_PROGRAM } from "../setup/docker.ts";
import { type Diagnosis, problem } from "./diagnosis.ts";

/** Logins that are still in plain text, and whether the clients find their helper. */
export function* checkDocker(): Generator<Diagnosis> {
  const cure = "nicator setup --docker";
  const configs: ClientConfig[] = [];
  for (const path of configPaths()) {
    try {
      configs.push(readConfig(path));
    } catch (error) {
      yield { level: "note", message: causeOf(error) };
    }
  }
  for (const { config, moving, left } of planMoves(configs)) {
    const hosts = [...new Set(moving.map(({ host }) => host))].join(", ");
    if (hosts) {
      yield problem(
        `${config.path} holds the logins for ${hosts} in plain text`,
        cure,
      );
    }
    for (const { name, why } of left) {
      yield {
        level: "problem",
        message:
          `${config.path} holds the login for ${name} in plain text, and setup cannot move it: ${why}`,
      };
    }
  }
  if (
    !lstatOrNull(dropInPath()) &&
    !configs.some(({ text }) => text.includes(`"${HELPER_NAME}"`))
  ) return;
  yield findOnPath(DOCKER_PROGRAM)
    ? { level: "ok", message: `Docker and podman find ${DOCKER_PROGRAM}` }
    : problem(`${DOCKER_PROGRAM} is not on the PATH`, cure);
}
