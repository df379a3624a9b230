// Installs nicator in a temporary folder, and runs the tests against it.
// Arguments go to `deno test`. `--stress` makes the random tests run long.
// `--unit` installs nothing, and leaves out tests/e2e.

import { install } from "./build/layout.ts";
import { KINDS } from "./build/program.ts";
import { ROOT, scratchFolder, script } from "./build/tools.ts";

const STRESS_TESTS = "/^(kill -9|property)/";

await script(async () => {
  const isStress = Deno.args.includes("--stress");
  const isUnit = Deno.args.includes("--unit");
  const args = Deno.args.filter((arg) => !["--stress", "--unit"].includes(arg));
  using prefix = scratchFolder();
  using shared = scratchFolder();
  // Some tests run the program as a second user.
  for (const { path } of [prefix, shared]) await Deno.chmod(path, 0o755);
  if (!isUnit) console.log(`Testing ${KINDS[await install(prefix.path)]}.`);

  const report = `${shared.path}/report.xml`;
  const { success } = await new Deno.Command(Deno.execPath(), {
    args: [
      "test",
      "--no-check",
      "--parallel",
      `--junit-path=${report}`,
      ...["read", "write", "run", "env", "net", "sys"].map((name) =>
        `--allow-${name}`
      ),
      ...isStress ? ["--filter", STRESS_TESTS] : [],
      ...isUnit ? ["--ignore=tests/e2e,tests/fixtures,dist"] : [],
      ...args,
    ],
    cwd: ROOT,
    env: {
      TEST_PREFIX: isUnit ? "" : prefix.path,
      TEST_SHARED: shared.path,
      TEST_STRESS: isStress ? "1" : "",
      // Many tests mostly wait, for a deadline or a patience to run out.
      DENO_JOBS: Deno.env.get("DENO_JOBS") ??
        String(navigator.hardwareConcurrency + 1),
    },
  }).spawn().status;

  const xml = await Deno.readTextFile(report).catch(() => "");
  const count = (tag: RegExp): number => xml.match(tag)?.length ?? 0;
  const skipped = count(/<skipped\b/g);
  const failures = count(/<(failure|error)\b/g);
  const passed = count(/<testcase\b/g) - failures - skipped;
  // A file that cannot be loaded fails the run without failing a test.
  const failed = success ? failures : Math.max(failures, 1);
  if (skipped > 0) {
    console.log(`${skipped} filtered out, or skipped for what their names say`);
  }
  console.log(`${passed} passed, ${failed} failed`);
  return failed > 0 || passed === 0 ? 1 : 0;
});
