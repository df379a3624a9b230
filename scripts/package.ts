// A tarball, a .deb and their checksums.

import { parseArgs } from "@std/cli/parse-args";
import { absolute } from "../lib/base/paths.ts";
import { VERSION } from "../lib/base/version.ts";
import { TARGETS } from "./build/bundle.ts";
import { buildDeb, findMaintainer } from "./build/debian.ts";
import { emulatedCopy, emulatorFor } from "./build/emulation.ts";
import { layOut } from "./build/layout.ts";
import { checkStarts, KINDS } from "./build/program.ts";
import { ROOT, scratchFolder, script, tool } from "./build/tools.ts";

await script(async () => {
  const options: { target: string; output: string } = parseArgs(Deno.args, {
    string: ["target", "output"],
    default: { target: Deno.build.target, output: `${ROOT}/dist` },
    unknown() {
      throw new Error(
        "usage: deno task package [--target arm64|amd64] [--output FOLDER]",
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
  const name = `nicator-${VERSION}-linux-${target.debian}`;
  const isForeign = target.triple !== Deno.build.target;
  const kind = await layOut(
    `${work.path}/${name}`,
    isForeign ? { target } : {},
  );
  const emulator = isForeign && emulatorFor(target);
  if (emulator) {
    const copy = `${work.path}/emulated`;
    await checkStarts(
      await emulatedCopy(`${work.path}/${name}`, { copy, emulator }),
    );
  }
  const tarball = `${name}.tar.gz`;
  await tool("tar", [
    "--owner=0",
    "--group=0",
    "-czf",
    `${output}/${tarball}`,
    name,
  ], { cwd: work.path });

  const deb = `nicator_${VERSION}_${target.debian}.deb`;
  await buildDeb(`${work.path}/${name}`, `${output}/${deb}`, {
    kind,
    target,
    maintainer,
  });

  // The sums cover the other target's packages too, if they are there.
  const packages = [...Deno.readDirSync(output)].map((file) => file.name)
    .filter((file) => /^nicator[-_].*\.(tar\.gz|deb)$/.test(file)).sort();
  const sums = await tool("sha256sum", packages, { cwd: output });
  await Deno.writeTextFile(`${output}/SHA256SUMS`, sums);
  console.log(`packaged ${KINDS[kind]}:`);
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
