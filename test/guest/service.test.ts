// Runs in the guest of test/kernels whose PID 1 is systemd. The units come from the docs.
import { afterEach, beforeAll, expect, test } from "bun:test";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { ERRNOS } from "../../src/errno";
import { run } from "../../tools/shell";
import { USER } from "../../tools/workspace/user";
import { probeOnHost } from "../support/probes";
import { until } from "../support/process";
import { recipe } from "../support/recipes";
import { binDirectory, javaClasses, javaImage, toolboxImage } from "../support/shared";

const DROP_INS = "/etc/systemd/system/shop.service.d";
const LOG = "/var/lib/shop/logs/stdout.log";
const HARDENED = recipe("guide", "ProtectSystem=");
const sh = (script) => run(["sh", "-ec", script]);
const read = (path) => (existsSync(path) ? readFileSync(path, "utf8") : "");
/** Under ProcSubset=pid, newer kernels give the sandbox no /proc/sys. One test checks that this warning is true. */
const errors = () => read("/errors").replace(/^jbox: warning: .*change its cgroup\n/gm, "");
const show = (property) => sh(`systemctl show --value -p ${property} shop`).trim();
const logged = (text) => until(`stdout.log has ${text}`, () => read(LOG).includes(text));
const ended = () =>
  until("the unit has ended", () => /inactive|failed/.test(show("ActiveState"))).then(() =>
    Number(show("ExecMainStatus")),
  );

beforeAll(() => {
  if (read("/proc/1/comm") !== "systemd\n" || !existsSync("/payload/init")) throw new Error("not in the guest");
  sh(`echo shop:x:${USER.uid}:${USER.gid}::/:/bin/false >>/etc/passwd; echo shop:x:${USER.gid}: >>/etc/group
    mkdir -p /srv/shop /usr/local/bin ${DROP_INS}; cp ${binDirectory()}/jbox /usr/local/bin
    ln -s ${javaImage()} /srv/shop/image; cp -a ${toolboxImage()} /srv/shop/toolbox; cp -a ${javaClasses()} /srv/shop/app
    cp /srv/shop/app/job.jar /srv/shop/app/shop.jar; cp ${probeOnHost()} /srv/shop/app/probe`);
  writeFileSync("/etc/systemd/system/shop.service", recipe("guide", "Description="));
});

afterEach(() => sh("systemctl stop shop; systemctl reset-failed; rm -rf /var/lib/shop /errors"));

/** Starts the unit with these settings added. Its jar is Probe in `modes`, and jbox's messages go to /errors. */
function start(settings, modes, script = "") {
  writeFileSync(`${DROP_INS}/test.conf`, `[Service]\nStandardError=append:/errors\n${settings}\n`);
  writeFileSync("/srv/shop/app/modes", modes);
  writeFileSync("/srv/shop/app/script", script);
  sh("systemctl daemon-reload; systemctl start shop");
}

/** Runs a script in the JVM's place. */
async function runScript(settings, script) {
  const flags =
    "--image-basedir /srv/shop/toolbox --sandbox-dir /var/cache/shop/sandbox --ro-volume /srv/shop/app:/app";
  const command = `/usr/local/bin/jbox ${flags} --rw-volume /var/lib/shop:/rw-data sh /app/script`;
  start(`Restart=no\nExecStart=\nExecStart=${command}\n${settings}`, "", script);
  return { status: await ended(), stderr: errors(), log: read(LOG) };
}

/** What the same JVM sees of the unit's limits without a sandbox. */
async function limitsOutside() {
  const java = "/srv/shop/image/opt/java/bin/java -XX:MaxRAMPercentage=75 -jar /srv/shop/app/shop.jar limits";
  const libraries = `Environment=LD_LIBRARY_PATH=${javaImage()}/usr/lib/x86_64-linux-gnu`;
  start(`Restart=no\nStandardOutput=truncate:/outside\n${libraries}\nExecStart=\nExecStart=${java}`, "");
  expect(await ended()).toBe(0);
  return read("/outside");
}

test.each([
  ["the unit", ""],
  ["the hardened unit", HARDENED],
])("%s starts, shows the JVM its limits, restarts, and stops through the shutdown hooks", async (_, settings) => {
  const limits = await limitsOutside();
  start(`${settings}\n${recipe("guide", "last-logs")}`, "limits processes serve");
  await logged("ready");
  expect(navigator.hardwareConcurrency).toBeGreaterThan(2);
  expect(read(LOG)).toBe(`${limits}/opt/java/bin/java\n[1]\nready\n`);
  // Older JVMs find no cgroup at all unless this file lists both controllers, which newer kernels do not.
  if (/^cpuset\s.*^memory\s/ms.test(read("/proc/cgroups"))) expect(limits).toMatch(/^processors: 2\nheap: 7\d\d\n$/);

  sh(recipe("guide", "QUIT"));
  await logged("JNI global refs");
  sh("systemctl restart shop");
  expect(read("/var/cache/shop/last-logs/stdout.log")).toMatch(/Full thread dump.*\nhook\n$/s);
  await until("the JVM has started again", () => read(LOG).endsWith("ready\n"));

  sh("systemctl stop shop");
  expect([read(LOG).endsWith("ready\nhook\n"), show("Result"), errors()]).toEqual([true, "success", ""]);
});

test("under the hardened unit, a crash gives 134, and its report outlives the restart", async () => {
  start(HARDENED, "crash");
  const reports = () => readdirSync("/var/lib/shop").filter((name) => /^crash-\w{32}\.log$/.test(name));
  await until("there are two crash reports", () => reports().length > 1);
  const [, first] = /^jbox: the JVM crashed; its report is (.*)$/m.exec(read("/errors"));
  expect(read(first)).toEndWith("END.\n");
  sh("systemctl stop shop; systemctl reset-failed");
  expect(await runScript(HARDENED, "exec /app/probe 6 abort")).toMatchObject({ status: 134 });
});

test("under the hardened unit, the host's name gets the host's own address", async () => {
  sh("ip address add 192.0.2.9/24 dev lo; ip route add default via 192.0.2.1; echo node1 >/proc/sys/kernel/hostname");
  const { status, stderr, log } = await runScript(HARDENED, "grep -w $(uname -n) /etc/hosts");
  expect({ status, stderr, log }).toEqual({ status: 0, stderr: "", log: `192.0.2.9\t${sh("uname -n")}` });
});

test("under @system-service and @mount, which kill for seccomp, the keys are still out of reach", async () => {
  const result = await runScript("SystemCallFilter=@system-service @mount", "/app/probe use key");
  expect(result).toEqual({ status: 0, stderr: "", log: `key ${ERRNOS.ENOSYS}\n` });
});

test("without @mount, the hint names it", async () => {
  expect(await runScript("SystemCallFilter=@system-service", "true")).toFail(102, "SystemCallFilter=", "@mount");
});

test("with ProcSubset=pid, the program sees only itself, and can mount the cgroups afresh only after a warning", async () => {
  const script = "echo /proc/[0-9]*; unshare -r true && echo nested; unshare -r --cgroup true || echo refused";
  const result = await runScript("ProcSubset=pid", script);
  expect(result).toEqual({ status: 0, stderr: "", log: `/proc/1\nnested\n${read("/errors") ? "" : "refused\n"}` });
});

test("jbox runs under MemoryDenyWriteExecute, and a JVM does not", async () => {
  expect(await runScript("MemoryDenyWriteExecute=yes", "echo ran")).toEqual({ status: 0, stderr: "", log: "ran\n" });
  start("MemoryDenyWriteExecute=yes\nRestart=no", "limits");
  expect(await ended()).toBe(1);
});

test("the settings for untrusted code close the network and the calls, and limit processes, memory and time", async () => {
  const uses = "io_uring perf_event_open ptrace get_mempolicy set_mempolicy mbind move_pages migrate_pages".split(" ");
  const script = `/app/probe use ${uses.join(" ")}; readlink /proc/self/ns/net /proc/self/ns/ipc
    cd /sys/fs/cgroup/system.slice/shop.service; cat memory.max pids.max; trap "" TERM; exec sleep 900`;
  const { status, stderr, log } = await runScript(recipe("guide", "PrivateNetwork="), script);
  expect([status, show("Result"), stderr]).toEqual([9, "timeout", ""]);
  expect(log).toStartWith(uses.map((name) => `${name} ${ERRNOS.EPERM}\n`).join(""));
  expect(log).toMatch(/\nnet:.*\nipc:.*\n536870912\n200\n$/);
  for (const own of sh("readlink /proc/1/ns/net /proc/1/ns/ipc").trim().split("\n")) expect(log).not.toContain(own);
});

// Last, since systemd moves the unit's directories for it.
test("DynamicUser fails the owner checks", async () => {
  expect(await runScript("User=passing\nDynamicUser=yes", "true")).toFail(76);
});
