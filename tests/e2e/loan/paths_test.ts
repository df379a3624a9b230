// A loan's path through reboots, and what an engine leaves in its place.

import { assertEquals, assertMatch, assertNotEquals } from "@std/assert";
import { lstatOrNull } from "../../../lib/base/paths.ts";
import { recipe } from "../../support/containers.ts";
import { test } from "../../support/harness.ts";
import { borrow, cureIn, withVault } from "../../support/loans.ts";
import { assertFails, PASSPHRASE, World } from "../../support/world.ts";

const LEND = "nicator lend g.test/acme";
const P = `-p '${PASSPHRASE}'`;

function testAsUser(name, fn, needs = []) {
  test(name, async () => {
    await using world = new World();
    const user = await withVault(world, await world.newUser(), {
      "work@g.test/acme": "lent-token",
    });
    await fn(world, {
      ...user,
      real: `${user.folder}/socket.nicator-loans`,
      lend: async (flags = "", options) =>
        (await user.must(`${LEND} ${flags}`, options)).stdout.trim(),
    });
  }, { needs: ["root", "setpriv", ...needs] });
}

testAsUser(
  "lend prints a link without a uid, which status shows, and both paths serve, end and outlast a reboot",
  async (world, { must, lend, links, real, folder, reboot }) => {
    const { stdout, stderr } = await must(`${LEND} --name dev`);
    const link = `${links}/dev`;
    assertEquals(stdout, `${link}\n`);
    assertMatch(
      stderr,
      RegExp(`-v ${link}:/loan:ro --env-file ${link}.env\n$`),
    );
    const shown = (await must("nicator status; nicator status --json")).stdout;
    assertMatch(shown, RegExp(`refused: ${link}\n[^]*"folder":"${link}"`));

    // A running container has this very folder mounted.
    using mounted = Deno.openSync(link);
    for (const ending of [link, `${real}/dev/`, "dev"]) {
      for (const path of [link, `${real}/dev`]) {
        assertEquals(await borrow(world, path), "lent-token");
        assertMatch(world.read(`${path}.env`), /^GIT_CONFIG_COUNT=3\n/);
      }
      assertMatch(
        (await must(`nicator lend --end ${ending}`)).stderr,
        /ended the loan 'dev'/,
      );
      assertEquals(await borrow(world, link), undefined);
      await lend("--name dev");
    }
    assertMatch(
      (await must("nicator lend --end dev; nicator lend --end dev")).stderr,
      /had ended already/,
    );
    assertEquals(Deno.statSync(link).ino, mounted.statSync().ino);

    // A nameless loan's links go with it, at its end, at lock, or after a reboot.
    const nameless = await lend();
    assertMatch(nameless, RegExp(`^${links}/loan-\\w+$`));
    await must(`nicator lend --end ${nameless}; ${LEND}; nicator lock`);
    assertEquals(world.filesIn(links), ["dev", "dev.env"]);
    await must(`${LEND} ${P}; nicator lend --end dev`);
    await must(`cp -a ${links} links; nicator lock; cp -a links/. ${links}`);
    await reboot();
    assertEquals(world.filesIn(links).length, 4);

    // That is what Docker does for a mount whose source is missing.
    assertNotEquals((await world.run(["mkdir", "-p", link])).code, 0);
    assertEquals(lstatOrNull(folder), null);
    assertEquals(await lend(`--name dev ${P}`), link);
    assertEquals(await borrow(world, `${real}/dev`), "lent-token");
    assertEquals(world.filesIn(links), ["dev", "dev.env"]);
  },
);

testAsUser(
  "where root has made the socket's folder, git, unlock and doctor give a cure that removes only empty folders",
  async (world, { sh, must, lend, real, folder, unlock, reboot }) => {
    await must("git config --global credential.helper $(command -v nicator)");
    await reboot();
    await world.must(["mkdir", "-p", `${real}/dev`, `${real}/other`]);
    const file = world.write(`${real}/other/file`, "precious");
    const refusal = await sh(unlock);
    assertFails(refusal, /belongs to root/);
    const cure = cureIn(refusal.stderr);
    assertEquals(
      `${cure}\n`,
      recipe("sudo find").replace("/tmp/nicator-1000", folder),
    );
    const fill = await sh("echo url=https://g.test | git credential fill");
    assertEquals(cureIn(fill.stderr), cure);
    const doctor = await sh("nicator doctor");
    assertEquals(doctor.code, 1);
    assertEquals(cureIn(doctor.stdout.split("belongs to root")[1]), cure);

    // The tests run as root already.
    const runCure = (line = cure) => world.sh(line.replace("sudo ", ""));
    await runCure();
    assertEquals([world.filesIn(real), world.read(file)], [
      ["other"],
      "precious",
    ]);
    assertFails(await sh(unlock), /if files keep it there.*NICATOR_SOCKET/);
    Deno.removeSync(file);
    assertEquals((await runCure()).code, 0);
    await must(`${unlock}; mkdir ${folder}/mine`);
    const before = world.filesIn(folder);
    await runCure();
    assertEquals(world.filesIn(folder), before);

    // If git ran before the container, root has only the folders below.
    await world.must(["mkdir", "-p", `${real}/dev`]);
    const inner = cureIn((await sh(`${LEND} --name dev`)).stderr);
    assertMatch(
      (await sh("nicator doctor")).stdout,
      /^problem .*-loans belongs to root/m,
    );
    await runCure(inner);
    await lend();
    await world.must(["mkdir", `${real}/dev`]);
    await lend("--name dev");
    assertEquals(await borrow(world, `${real}/dev`), "lent-token");
  },
);

testAsUser(
  "lend replaces only its own links and empty folders, and otherwise prints the real folder",
  async (world, { must, lend, links, real, home }) => {
    // Docker has mounted the link's path before the first loan.
    await world.must(["mkdir", "-p", `${links}/dev`]);
    const blocked = await must(`${LEND} --name dev`);
    assertEquals(blocked.stdout, `${real}/dev\n`);
    await world.must(["sh", "-c", cureIn(blocked.stderr).replace("sudo ", "")]);
    await must(`mkdir -p ${links}; cd ${links}; mkdir full; echo mine >full/file
      echo mine >file.env; ln -s /nowhere foreign`);
    await world.must(["mkdir", `${links}/dev`]);
    assertEquals(await lend("--name dev"), `${links}/dev`);
    for (const name of ["full", "file", "foreign"]) {
      const { stdout, stderr } = await must(`${LEND} --name ${name}`);
      assertEquals(stdout, `${real}/${name}\n`);
      assertMatch(stderr, /has no link.*is in the way/);
    }
    assertEquals(
      (await must(`cd ${links}; ls; cat full/file file.env; readlink foreign`))
        .stdout,
      "dev\ndev.env\nfile.env\nforeign\nfull\nmine\nmine\n/nowhere\n",
    );

    const long = `${home}/${"x".repeat(50)}`;
    await must(`mkdir ${long}; mkdir -m 555 read-only`);
    for (const HOME of [`${home}/read-only`, `${home}/gone`, undefined, long]) {
      const env = { HOME, NICATOR_CREDENTIALS: `${home}/.nicator-credentials` };
      assertEquals(await lend("--name a", { env }), `${real}/a`);
      assertEquals(await borrow(world, `${real}/a`), "lent-token");
    }
    assertEquals(lstatOrNull(`${home}/gone`), null);
  },
);

testAsUser(
  "two sockets that use one name stay apart, and --end follows no link of a borrower's",
  async (world, { sh, must, lend, links, home }) => {
    const link = await lend("--name dev");
    const socket = `${home}/run/socket`;
    const other = `${socket}.nicator-loans/dev`;
    world.cleanups.defer(() => sh(`nicator lock -s ${socket}`));
    await must("echo second-token | nicator add work@g.test/acme");
    assertEquals(await lend(`--name dev -s ${socket} ${P}`), other);
    assertFails(
      await sh(`nicator lend --end ${link} -s ${socket}`),
      /no loan has the folder/,
    );

    // Now the call names no socket, and git's helper line does.
    await must(
      `git config --global credential.helper "$(command -v nicator) -s ${socket}"`,
    );
    const { stdout, stderr } = await must(`${LEND} --name dev ${P}`);
    assertEquals(stdout, `${other}\n`);
    assertMatch(stderr, /leads to a loan at another socket/);
    await must(`ln -s ${other} ${link}/dev`);
    assertFails(
      await sh(`nicator lend --end ${link}/dev`),
      /no loan has the folder/,
    );
    const answers = () =>
      Promise.all([link, other].map((path) => borrow(world, path)));
    assertEquals(await answers(), ["lent-token", "second-token"]);
    await must(`nicator lend --end ${links}/dev`);
    assertEquals(await answers(), [undefined, "second-token"]);
  },
);
