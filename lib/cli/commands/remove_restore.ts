import { shellWord } from "../../base/paths.ts";
import { parseTypedUrl } from "../../credential/typed_url.ts";
import { show, tell } from "../../terminal/output.ts";
import { openVault } from "../../unlock/access.ts";
import { withPathFlags } from "../../unlock/vault_paths.ts";
import type { Invocation } from "../invocation.ts";

/** `nicator remove` and `nicator restore`, which find their entry alike. */
export async function run(invocation: Invocation): Promise<number> {
  const action = invocation.name as "remove" | "restore";
  const url = parseTypedUrl(invocation.argument!);
  const fitting = await (await openVault(invocation)).vault.perform(
    action,
    url,
  );
  if (fitting.length > 1) {
    tell(
      `the url fits ${fitting.length} entries, so nothing was changed; name one:`,
    );
    show(fitting.map((name) => `  ${shellWord(name)}\n`).join(""));
    return 1;
  }
  const name = fitting[0]!;
  const undo = withPathFlags(
    invocation.paths,
    `nicator restore ${shellWord(name)}`,
  );
  tell(
    action === "remove"
      ? `removed ${name}; to undo: ${undo}`
      : `restored ${name}`,
  );
  return 0;
}
