import { commandReference } from "./build/manual.ts";
import { ROOT, script, tool } from "./build/tools.ts";

await script(async () => {
  await Deno.writeTextFile(`${ROOT}/docs/commands.md`, commandReference());
  await tool(Deno.execPath(), ["fmt", "docs/commands.md"]);
});
