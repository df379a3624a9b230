import { installPrefix, uninstall } from "./build/layout.ts";
import { script } from "./build/tools.ts";

await script(async () => {
  const prefix = installPrefix();
  const removed = await uninstall(prefix);
  for (const path of removed) console.log(`removed ${path}`);
  console.log(
    removed.length > 0
      ? "your vault and your git config are untouched"
      : `nicator is not installed in ${prefix}`,
  );
});
