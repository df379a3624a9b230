// The systemd unit of `git maintenance start`, under which V8 cannot start.

import { configHome } from "../../base/home.ts";
import { lstatOrNull, shellWord } from "../../base/paths.ts";
import { readText } from "../../base/text_file.ts";
import { type Diagnosis, problem } from "./diagnosis.ts";

const SETTING = "MemoryDenyWriteExecute";

/** The unit's drop-ins, in the order in which systemd applies them. */
function dropInsOf(unit: string): string[] {
  if (!lstatOrNull(`${unit}.d`)) return [];
  return [...Deno.readDirSync(`${unit}.d`)]
    .map(({ name }) => `${unit}.d/${name}`)
    .filter((path) => path.endsWith(".conf")).sort();
}

/** Whether git's scheduled fetches can run nicator. */
export function* checkMaintenance(): Generator<Diagnosis> {
  const unit = `${configHome()}/systemd/user/git-maintenance@.service`;
  if (!lstatOrNull(unit)) return;
  const text = [unit, ...dropInsOf(unit)].map(readText).join("\n");
  const last = [...text.matchAll(RegExp(`^\\s*${SETTING}\\s*=(.*)`, "gm"))].at(
    -1,
  );
  if (!/^(1|y|yes|t|true|on)$/i.test(last?.[1]?.trim() ?? "")) return;
  const folder = shellWord(`${unit}.d`);
  yield problem(
    `nicator crashes in the fetches of git maintenance, since ${unit} sets ${SETTING}`,
    `mkdir -p ${folder} && printf '\\n[Service]\\n${SETTING}=no\\n' >> ${folder}/nicator.conf && systemctl --user daemon-reload`,
  );
}
