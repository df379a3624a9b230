import { shellWord } from "../../base/paths.ts";
import { parseTypedUrl } from "../../credential/typed_url.ts";
import { openVault } from "../access.ts";
import type { Call } from "../arguments.ts";
import { show, tell } from "../output.ts";
import { cureAt } from "../place.ts";

/** `nicator remove` and `nicator restore`, which find their entry alike. */
export async function run(call: Call): Promise<number> {
  const action = call.name as "remove" | "restore";
  const url = parseTypedUrl(call.argument!);
  const fitting = await (await openVault(call)).perform(action, url);
  if (fitting.length > 1) {
    tell(
      `the url fits ${fitting.length} entries, so nothing was changed; name one:`,
    );
    show(fitting.map((name) => `  ${shellWord(name)}\n`).join(""));
    return 1;
  }
  const name = fitting[0]!;
  const undo = cureAt(call.place, `nicator restore ${shellWord(name)}`);
  tell(
    action === "remove"
      ? `removed ${name}; to undo: ${undo}`
      : `restored ${name}`,
  );
  return 0;
}
