// Runs in the managed guest: AppArmor and fapolicyd.

import { afterAll, beforeAll, describe, expect, test } from "bun:test";
import { existsSync, realpathSync } from "node:fs";
import { afterRootMounting, Box } from "../support/box";
import { commandsIn } from "../support/hints";
import { until } from "../support/process";
import { recipe } from "../support/recipes";
import { boxWithBinary, sh } from "./managed";

const LINK = "/etc/apparmor.d/usr.bin.jbox";
const loaded = () => sh("sort /sys/kernel/security/apparmor/profiles");
const files = () =>
  sh("find /etc /usr/bin /usr/share /var/cache/apparmor /var/lib -path /var/lib/dpkg -prune -o -iname '*jbox*' -print");
/** Loads a profile with -r, or removes it with -R. */
const parseProfile = (flag, head, rules) =>
  sh(`echo 'abi <abi/4.0>, profile ${head} { ${rules} }' | apparmor_parser -K ${flag}`);

describe("under Ubuntu's restriction", () => {
  // Ubuntu moves an unconfined process that makes a user namespace into a profile without mounts, which Debian's kernel
  // cannot do. So the user starts in such a profile, and leaves it only for a program that has a profile of its own.
  const RULES = "capability, userns, network, unix, signal, ptrace, /{,**} rwlkm, /** pix,";
  const SETTING =
    "mount -t tmpfs tmpfs /proc/sys/kernel; echo 1 >/proc/sys/kernel/apparmor_restrict_unprivileged_userns";
  const UBUNTU = { ...afterRootMounting(SETTING), via: ["aa-exec", "-p", "restricted", "--", "env"] };
  const parse = (flag, head) => parseProfile(flag, head, RULES);
  beforeAll(() => parse("-r", "restricted"));
  afterAll(() => parse("-R", "restricted"));

  test("the hint has the label of the confined process, where the launcher itself stays unconfined", async () => {
    const head = `late ${realpathSync("/lib64/ld-linux-x86-64.so.2")}`;
    parse("-r", head);
    const refusal = await new Box().run("true", [], afterRootMounting(SETTING)).finally(() => parse("-R", head));
    expect(refusal).toFail(103, 'AppArmor confines jbox as "late (enforce)"', "apparmor_parser");
  });

  test.each([
    ["/usr/local/bin/jbox", false],
    [`/var/tmp/it's "a" *,{x} caf\u00e9 $@{HOME}/jbox`, true],
  ])("%s is refused with 103, and the hint's command lets it run, and no other copy", async (path, isOpen) => {
    const box = boxWithBinary(path);
    const refusal = await box.run("true", [], UBUNTU);
    expect(refusal).toFail(103, 'AppArmor confines jbox as "restricted (enforce)"');
    expect(refusal.stderr.includes("where only root can write")).toBe(isOpen);
    const [command, file] = [commandsIn(refusal)[0], /apparmor_parser -r (.*)/.exec(refusal.stderr)[1]];
    sh(command);
    expect((await box.run("true", [], UBUNTU)).status).toBe(0);
    expect(await boxWithBinary(path.replace(/\*|local/, "other")).run("true", [], UBUNTU)).toFail(103);
    sh(`apparmor_parser -R ${file}; rm ${file}`);
  });

  test("installing the package lets a user run Java, also after a reboot's reload, and removing it leaves nothing", async () => {
    const before = { profiles: loaded(), files: files() };
    const box = boxWithBinary("/usr/bin/jbox", Box.withJava());
    expect(await box.run("true", [], UBUNTU)).toFail(103);
    sh("rm /usr/bin/jbox; dpkg -i /payload/jbox.deb");
    const result = await box.run("java -cp /app Hello", "--ro-volume app:/app", UBUNTU);
    expect(result).toMatchObject({ status: 0, log: "Hello from the sandbox\n" });
    expect(await box.jboxRun(["image", "sh", "-c", "echo through the symlink"], UBUNTU)).toMatchObject({
      status: 0,
      stdout: "through the symlink\n",
    });
    const limited = "--untrusted --time=900 --memory=256m --keep-id --out=out --ro-bind=app:/app image sh -c".split(
      " ",
    );
    const script = "java -cp /app Probe loopback >/out/log 2>&1; cat /dev/zero >/f";
    expect((await box.jboxRun([...limited, script], UBUNTU)).stderr).toContain("reached the limit --disk 100m");
    expect(box.read("out/log")).toEndWith("loopback is up\n");

    // The guest has no network but its loopback.
    box.host("echo input >in");
    const server = Bun.listen({
      hostname: "127.0.0.1",
      port: 0,
      socket: { open: (each) => each.end("hello\n"), data() {} },
    });
    const build = `--untrusted --time=900 --allow-host=localhost:${server.port} --overlay-volume=app:/app image bash -c`;
    const steps = `cat - </dev/tcp/127.0.0.1/${server.port} >/app/new; cat /app/new -; stat -Lc %F /dev/stdin`;
    const built = await box.jboxRun([...build.split(" "), steps], { ...UBUNTU, stdin: Bun.file(box.path("in")) });
    server.stop();
    expect([built.status, built.stdout, box.has("app/new")]).toEqual([0, "hello\ninput\nregular file\n", false]);

    sh(`apparmor_parser -R ${LINK}; systemctl reload apparmor`);
    expect(sh("ls /var/cache/apparmor/*/usr.bin.jbox")).not.toBe("");
    expect((await box.run("true", [], UBUNTU)).status).toBe(0);
    sh("dpkg -i /payload/jbox.deb; dpkg -r jbox");
    expect({ profiles: loaded(), files: files() }).toEqual(before);
    expect(sh("grep -c '^Package: jbox' /var/lib/dpkg/status || true")).toBe("0\n");
  });
});

test("a profile that allows the mounts is named when it refuses the overlay's files, and works once it allows them", async () => {
  const under = (flags) => {
    const rules = "capability, userns, mount, umount, pivot_root, unix, signal, ptrace, file,";
    parseProfile("-r", `lenient ${flags}`, rules);
    return new Box().run("true", [], { via: ["aa-exec", "-p", "lenient", "--"] });
  };
  expect(await under("")).toFail(109, 'AppArmor confines jbox as "lenient (enforce)"');
  expect(await under("flags=(attach_disconnected)")).toMatchObject({ status: 0, stderr: "" });
});

test("where AppArmor is off, the package installs in silence, and loads nothing", () => {
  const off = "echo N >/run/off; mount --bind /run/off /sys/module/apparmor/parameters/enabled";
  expect(sh(`unshare -m sh -ec '${off}; dpkg -i /payload/jbox.deb' 2>&1 >/dev/null`)).toBe("");
  expect([existsSync(LINK), loaded().includes("jbox")]).toEqual([true, false]);
  sh("dpkg -r jbox");
  expect(files()).toBe("");
});

test("the administrator's own profile outlives the package", () => {
  sh(`echo '# mine' >${LINK}; dpkg -i /payload/jbox.deb; dpkg -P jbox`);
  expect(sh(`cat ${LINK}; rm ${LINK}`)).toBe("# mine\n");
});

test("an AppArmor that learns of user namespaces later gets the profile then", () => {
  sh("mv /etc/apparmor.d/abi/4.0 /run; dpkg -i /payload/jbox.deb; mv /run/4.0 /etc/apparmor.d/abi");
  expect(existsSync(LINK)).toBe(false);
  sh("dpkg-trigger --no-await /etc/apparmor.d/abi; dpkg --triggers-only --pending");
  expect(loaded()).toContain("usr.bin.jbox");
  sh("dpkg -r jbox");
});

const UPGRADE_BOTH =
  "dpkg -i /payload/jbox.deb; dpkg-trigger --no-await /etc/apparmor.d/abi; dpkg --triggers-only --pending";

test.each([
  ["this release", ""],
  ["a release that kept no record", "rm -r /var/lib/jbox"],
])("a profile that is turned off under %s stays off through upgrades, until it is turned on", (_, setUp) => {
  const state = () => [existsSync(LINK), loaded().includes("jbox")];
  sh(`dpkg -i /payload/jbox.deb; ${setUp}\n${recipe("shared-hosts", "--remove")}${UPGRADE_BOTH}`);
  expect(state()).toEqual([false, false]);
  sh(`${recipe("shared-hosts", "--replace")}${UPGRADE_BOTH}`);
  expect(state()).toEqual([true, true]);
  sh("dpkg -r jbox");
  expect(files()).toBe("");
});

test("a profile that is linked into AppArmor's directory of disabled ones stays off too", () => {
  const disabled = "/etc/apparmor.d/disable/usr.bin.jbox";
  sh(`dpkg -i /payload/jbox.deb; apparmor_parser -R ${LINK}; ln -s ${LINK} ${disabled}; ${UPGRADE_BOTH}`);
  expect(loaded()).not.toContain("jbox");
  sh(`dpkg -r jbox; rm ${disabled}`);
});

test("a profile that confines jbox itself is named", async () => {
  const box = boxWithBinary("/opt/confined/jbox");
  parseProfile("-r", "site /opt/confined/jbox", "file, unix, signal, ptrace,");
  const refusal = await box.run("true");
  expect(refusal.stderr).toContain('AppArmor confines jbox as "site (enforce)"');
  expect(refusal.stderr).not.toContain("Check whether");
});

test("under fapolicyd, the hint for 96 names the policy, and its remedy works", async () => {
  const box = boxWithBinary("/opt/trusted/jbox");
  // Only jbox's user is watched, so that the test's own programs need no trust.
  sh(`cd /etc/fapolicyd; sed -i 's/^trust *=.*/trust = file/; s/^permissive *=.*/permissive = 0/' fapolicyd.conf
    mkdir rules.d; cp /usr/share/fapolicyd/sample-rules/30-patterns.rules rules.d
    echo 'allow perm=any all : all' >rules.d/95-rest.rules; systemctl start fapolicyd`);
  try {
    await until("fapolicyd refuses the loader", () =>
      box.host("/lib64/ld-linux-x86-64.so.2 /bin/true || echo refused"),
    );
    const refusal = await box.run("true");
    expect(refusal).toFail(96, "fapolicyd", "ld_so");
    expect(refusal.stderr).not.toContain("ulimit");
    const [trust, rules] = [commandsIn(refusal)[0], /\/etc\/fapolicyd\/\S+\.rules/.exec(refusal.stderr)[0]];
    sh(`${trust}; rm ${rules}; systemctl restart fapolicyd`);
    expect((await box.run("true")).status).toBe(0);
  } finally {
    sh("systemctl stop fapolicyd");
  }
});
