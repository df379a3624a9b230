// What release 1.1.0 left on users' machines keeps working.

import { assertEquals, assertMatch } from "@std/assert";
import { addSshKey, startAgent } from "../../../scripts/support/ssh_agent.ts";
import { fixture, test } from "../../support/harness.ts";
import { serveRegistry, tinyImage } from "../../support/registry.ts";
import { buildRelease } from "../../support/releases.ts";
import { LOGIN, PASSPHRASE, World } from "../../support/world.ts";

const P = ["-p", PASSPHRASE];

/** Puts a file of 1.1.0 in its place, with its blanks filled in. */
function putBack(world, name, path, more) {
  const blanks = {
    PROGRAM: world.program,
    HOME: world.home,
    UID: Deno.uid(),
    ...more,
  };
  return world.write(
    path,
    fixture(`1.1.0/${name}`).replace(/@([A-Z_]+)@/g, (_, own) => blanks[own]),
  );
}

for (const daemon of ["today's", "1.1.0's"]) {
  const history = daemon === "1.1.0's" ? ["history"] : [];
  const programOf = (world) =>
    history.length ? buildRelease(world, "1.1.0") : world.program;

  test(
    `the script and configs of 1.1.0 serve git with ${daemon} daemon`,
    async () => {
      await using world = await World.locked();
      await world.addKey("job");
      await world.must([await programOf(world), "unlock", ...P]);
      const pid = await world.daemonPid();
      putBack(world, "helper.sh", ".local/share/nicator/helper.sh");
      for (const config of ["fast", "key"]) {
        putBack(world, `${config}.gitconfig`, ".gitconfig");
        const login = { ...LOGIN, password: config };
        assertEquals((await world.credential("approve", login)).stderr, "");
        assertEquals(await world.passwordFor("https://example.com"), config);
      }
      assertEquals((await world.ok(["token", "example.com"])).stdout, "key\n");
      assertEquals(await world.daemonPid(), pid);

      await world.ok(["lock"]);
      assertEquals(await world.passwordFor("https://example.com"), "key");
      await world.ok(["setup"]);
      assertMatch(world.read(".gitconfig"), /nicator -k \S+job.key"/);
      await world.ok(["setup", "--undo"]);
      assertEquals(world.read(".gitconfig"), fixture("1.0.0/before.gitconfig"));
    },
    { needs: history },
  );

  test(
    `Docker's files of 1.1.0 serve both clients with ${daemon} daemon, until they are converted or undone`,
    async () => {
      await using world = await World.locked();
      const key = await world.addKey("job");
      await world.must([await programOf(world), "unlock", ...P]);
      const image = await tinyImage(world);
      const copy = "skopeo --insecure-policy copy -q --dest-tls-verify=false";
      const hosts = {};
      for (const name of ["DOCKER", "SKOPEO", "LATER"]) {
        const host = await serveRegistry(world, ["dev", name]);
        hosts[`${name}_REGISTRY`] = host;
        await world.ok(["add", `docker://dev@${host}`], { input: name });
      }
      const leaveFiles = () => {
        putBack(world, "config.json", ".docker/config.json", hosts);
        putBack(world, "auth.json", "../runtime/containers/auth.json", hosts);
        const dropIn = ".config/containers/registries.conf.d/nicator.conf";
        putBack(world, "nicator.conf", dropIn, hosts);
      };
      const useAll = async (before) => {
        for (const host of Object.values(hosts)) {
          await before?.();
          await world.must([
            "sh",
            "-ec",
            `${copy} --format v2s2 ${image} docker://${host}/app:1
          docker manifest inspect --insecure ${host}/app:1`,
          ], { env: { NICATOR_KEY_FILE: key } });
        }
      };
      leaveFiles();
      await useAll();
      await useAll(() => world.ok(["lock"]));
      assertMatch(
        (await world.nicator(["doctor"])).stdout,
        /layout of nicator 1.1.0.*\n +run: nicator setup --docker/,
      );
      await world.ok(["setup", "--docker"]);
      await world.ok(["doctor"]);
      await world.must(["skopeo", "logout", "--all"]);
      await useAll(() => world.ok(["lock"]));

      for (const leave of [() => {}, leaveFiles]) {
        leave();
        await world.ok(["setup", "--undo"]);
        const found = await world.sh(
          "grep -rls nicator .docker .config ../runtime",
        );
        assertEquals(found.stdout, "");
      }
      assertEquals(await world.passwords(), ["DOCKER", "LATER", "SKOPEO"]);
    },
    {
      needs: [...history, "docker", "skopeo", "docker-registry", "htpasswd"],
    },
  );
}

test("the hold of 1.1.0 holds until the next unlock", async () => {
  await using world = await World.withToken("fast");
  await startAgent(world);
  await addSshKey(world, "laptop");
  await world.ok(["key", "add", "laptop", "--ssh", ...P]);
  await world.expire();
  putBack(world, "socket.nicator-locked", `${world.socket}.nicator-locked`, {
    BOOT_ID: (await world.proc("sys", "kernel/random/boot_id")).trim(),
  });
  assertEquals(await world.passwordFor("https://example.com"), undefined);
  await world.ok(["unlock"]);
  await world.expire();
  assertEquals(await world.passwordFor("https://example.com"), "p");
}, { needs: ["ssh-agent"] });
