// A tarball, a .deb and their checksums.

import { parseArgs } from "@std/cli/parse-args";
import { absolute, lstatOrNull } from "../lib/base/paths.ts";
import { VERSION } from "../lib/base/version.ts";
import { type Target, TARGETS } from "./build/bundle.ts";
import { buildDeb, findMaintainer } from "./build/debian.ts";
import { emulatedCopy, emulatorFor } from "./build/emulation.ts";
import { layOut } from "./build/layout.ts";
import { checkStarts, KINDS } from "./build/program.ts";
import { fixTimes, plainTool } from "./build/reproducible.ts";
import { ROOT, scratchFolder, script } from "./build/tools.ts";

function packageNames({ debian }: Target): [tarball: string, deb: string] {
  return [
    `nicator-${VERSION}-linux-${debian}.tar.gz`,
    `nicator_${VERSION}_${debian}.deb`,
  ];
}

await script(async () => {
  const options: { target: string; output: string; launcher: boolean } =
    parseArgs(Deno.args, {
      string: ["target", "output"],
      boolean: ["launcher"],
      default: { target: Deno.build.target, output: `${ROOT}/dist` },
      unknown() {
        throw new Error(
          "usage: deno task package [--target arm64|amd64] [--output FOLDER] [--launcher]",
        );
      },
    });
  const target = TARGETS.find((names) =>
    [...Object.values(names), names.triple.split("-")[0]].includes(
      options.target,
    )
  );
  if (!target) throw new Error("--target must be amd64 or arm64");
  const maintainer = findMaintainer();
  const output = absolute(options.output);
  await Deno.mkdir(output, { recursive: true });

  using work = scratchFolder();
  const [tarball, deb] = packageNames(target);
  const name = tarball.replace(".tar.gz", "");
  const isForeign = target.triple !== Deno.build.target;
  const kind = await layOut(
    `${work.path}/${name}`,
    { target: isForeign ? target : undefined, wantsLauncher: options.launcher },
  );
  const emulator = isForeign && emulatorFor(target);
  if (emulator) {
    const copy = `${work.path}/emulated`;
    await checkStarts(
      await emulatedCopy(`${work.path}/${name}`, { copy, emulator }),
    );
  }
  await fixTimes(`${work.path}/${name}`);
  await plainTool("tar", [
    "--format=gnu",
    "--sort=name",
    "--owner=root:0",
    "--group=root:0",
    "--use-compress-program=gzip -n",
    "-cf",
    `${output}/${tarball}`,
    name,
  ], work.path);

  await buildDeb(`${work.path}/${name}`, `${output}/${deb}`, {
    kind,
    target,
    maintainer,
  });

  // The sums cover the other target's packages too, if they are there.
  const packages = TARGETS.flatMap(packageNames)
    .filter((file) => lstatOrNull(`${output}/${file}`)).sort();
  const sums = await plainTool("sha256sum", packages, output);
  await Deno.writeTextFile(`${output}/SHA256SUMS`, sums);
  console.log(`packaged ${options.launcher ? "a launcher" : KINDS[kind]}:`);
  for (const file of [tarball, deb, "SHA256SUMS"]) {
    console.log(`  ${output}/${file}`);
  }
  if (emulator) console.log("the program starts under emulation");
  else if (isForeign) {
    console.log(
      `the program was not run, since it is for ${target.debian} and qemu-user or its C library is missing`,
    );
  }
});
