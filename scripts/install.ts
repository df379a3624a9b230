import { install, installPrefix } from "./build/layout.ts";
import { KINDS } from "./build/program.ts";
import { script } from "./build/tools.ts";

await script(async () => {
  const prefix = installPrefix();
  const kind = await install(prefix);
  console.log(`installed ${prefix}/bin/nicator as ${KINDS[kind]}`);
  if (!Deno.env.get("PATH")?.split(":").includes(`${prefix}/bin`)) {
    console.log(`${prefix}/bin is not on your PATH yet`);
  }
  console.log("next: nicator setup");
});
