// Syncthing for two users, on loopback, with all that reaches further turned off.

import { finish } from "../../scripts/support/sandbox.ts";
import { freePort } from "./harness.ts";

function configOf(user, devices) {
  const own = devices.find((device) => device.user === user);
  const each = (xml) => devices.map(xml).join("");
  return `<configuration version="36">
<folder id="sync" path="${user.home}/Sync" rescanIntervalS="1" fsWatcherEnabled="false">
<minDiskFree unit="%">0</minDiskFree><maxConflicts>10</maxConflicts>
${each(({ id }) => `<device id="${id}"/>`)}</folder>
${
    each(({ id, address }) =>
      `<device id="${id}"><address>${address}</address></device>`
    )
  }
<gui enabled="false"/>
<options><listenAddress>${own.address}</listenAddress>
<globalAnnounceEnabled>false</globalAnnounceEnabled><localAnnounceEnabled>false</localAnnounceEnabled>
<relaysEnabled>false</relaysEnabled><natEnabled>false</natEnabled><stunKeepaliveStartS>0</stunKeepaliveStartS>
<crashReportingEnabled>false</crashReportingEnabled><urAccepted>-1</urAccepted>
<autoUpgradeIntervalH>0</autoUpgradeIntervalH><startBrowser>false</startBrowser>
<reconnectionIntervalS>5</reconnectionIntervalS></options>
</configuration>`;
}

/** Has both users share ~/Sync. Gives a function that runs Syncthing for both until its result is disposed of. */
export async function shareFolder(world, users) {
  const devices = [];
  for (const user of users) {
    // Neither of these two starts the service.
    const { stdout } = await user.must(
      "mkdir -p Sync/.stfolder; syncthing generate --home st --no-default-folder --skip-port-probing >/dev/null; syncthing serve --home st --device-id",
    );
    devices.push({
      user,
      id: stdout.trim(),
      address: `tcp://127.0.0.1:${freePort()}`,
    });
  }
  for (const user of users) {
    await user.must("cat >st/config.xml", { input: configOf(user, devices) });
  }
  return () => {
    const running = new AsyncDisposableStack();
    for (const { become, home, env } of users) {
      const child = world.spawn(
        [
          ...become,
          "syncthing",
          "serve",
          "--home",
          "st",
          "--no-browser",
          "--no-restart",
          "--no-upgrade",
        ],
        { cwd: home, env: { ...env, STNOUPGRADE: "1" } },
      );
      const ended = finish(child);
      running.defer(async () => {
        child.kill();
        await ended;
      });
    }
    return running;
  };
}
