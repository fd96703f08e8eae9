// A host with servers, for the tests of --allow-host. net.c has the servers and a client.
import { join } from "node:path";
import { run } from "../../tools/shell";
import { afterMounting } from "./box";
import { limitBox } from "./limits";
import { once } from "./shared";

const netProgram = once("net", (cwd) =>
  run(["gcc", "-static", "-pthread", "-o", "net", join(import.meta.dir, "net.c")], { cwd }),
);

const HOSTS = [
  "127.0.0.1 localhost",
  "::1 localhost",
  "192.0.2.1 repo.test other.test",
  "2001:db8::1 six.test",
  "2001:db8::1 both.test",
  "192.0.2.1 both.test",
  "127.0.0.1 local.test",
];

/**
 * A box whose host is a network namespace of its own, with 192.0.2.1 and 2001:db8::1 on its loopback, names for them,
 * and no DNS. Each server is `net serve ADDRESS PORT MODE`, and ends with the PID namespace.
 */
export function networkBox(setUp = "", box = limitBox(setUp)) {
  box.host(`printf '%s\\n' ${HOSTS.map((line) => `'${line}'`).join(" ")} >hosts; echo 'hosts: files' >nsswitch.conf`);
  box.env.PATH += `:${netProgram()}`;
  box.flags = `--ro-bind=${netProgram()}/net:/usr/local/bin/net`;
  box.hostWith = (...servers) =>
    afterMounting(
      `ip link set lo up; ip address add 192.0.2.1 dev lo; ip address add 2001:db8::1 dev lo nodad
      for file in hosts nsswitch.conf; do mount --bind $file /etc/$file; done
      ${servers.map((words) => `net serve ${words}`).join("\n")}`,
      ..."--net --pid --fork --mount-proc".split(" "),
    );
  box.online = (flags, script, ...servers) => box.limited(`${box.flags} ${flags}`, script, box.hostWith(...servers));
  return box;
}
