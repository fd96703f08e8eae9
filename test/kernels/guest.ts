// Runs some of the project's test files inside a guest.
import { cpSync, mkdirSync, mkdtempSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { arm64Bun, buildArm64 } from "../../tools/build/arm64";
import { makeDeb } from "../../tools/packaging/archives";
import { PROJECT } from "../../tools/project";
import { qemuCommand } from "../../tools/vm/boot";
import { makeDisk } from "../../tools/vm/disks";
import { giveToUser, IS_ROOT } from "../../tools/workspace/user";
import { buildProbes } from "../support/probes";
import { binDirectory, javaClasses, javaImage, once, sharedDirectory } from "../support/shared";
import { BOOTED, runGuest } from "./watchdog";

// biome-ignore format: a list
const SOURCES = [
  "bunfig.toml", "docs", "examples", "node_modules/fast-check", "node_modules/pure-rand", "package.json", "src", "test", "tools",
];

/** In seconds: more than twice what the slowest guest needs on two cores. */
const LIMITS = { boot: 240, all: 3600 };

const copy = (from, to) => cpSync(from, to, { recursive: true, verbatimSymlinks: true });

/** What test/support/shared.ts would take too long to make in a guest. */
const PREBUILT = {
  amd64: once("prebuilt-amd64", (path) => {
    copy(binDirectory(), join(path, "bin"));
    copy(javaImage(), join(path, "java"));
    addPrograms(path, ["x86-64", "i386", "musl"]);
  }),
  arm64: once("prebuilt-arm64", (path) => {
    copy(buildArm64(), join(path, "bin/jbox"));
    symlinkSync("jbox", join(path, "bin/jbox-run"));
    addPrograms(path, ["arm64", "arm"]);
  }),
};

function addPrograms(prebuilt, probes) {
  copy(javaClasses(), join(prebuilt, "app"));
  mkdirSync(join(prebuilt, "probes"));
  buildProbes(join(prebuilt, "probes"), probes);
}

const ARM64_IMAGE = `ln -s ../prebuilt/bin/jbox jbox-image
  JAVA_HOME=$(echo /usr/lib/jvm/java-17-*) ./jbox-image ../prebuilt/java --modules java.base,jdk.unsupported
  chown -hR --reference=../prebuilt ../prebuilt/java`;

const PLAIN_INIT = `mount -t proc proc /proc; mount -t sysfs sysfs /sys; mount -t cgroup2 none /sys/fs/cgroup
  mkdir /dev/pts /dev/shm; mount -t devpts devpts /dev/pts; mount -t tmpfs tmpfs /dev/shm; ln -s /proc/self/fd /dev/fd
  echo guest >/proc/sys/kernel/hostname; ip link set lo up
  echo 2 >/proc/sys/kernel/perf_event_paranoid
  sh /payload/run`;

const SYSTEMD_INIT = `printf '%s\\n' [Unit] SuccessAction=poweroff-immediate FailureAction=poweroff-immediate \\
    [Service] 'ExecStart=/bin/sh /payload/run' StandardOutput=tty >/etc/systemd/system/tests.service
  exec /lib/systemd/systemd --unit=tests.service`;

/** The guest's console, once it has run `bun test` on the files and powered off. */
export async function testInGuest({ systemd, ...guest }, files) {
  if (!IS_ROOT || process.arch !== "x64") throw new Error("npm run test:kernels needs root on an x86-64 Debian host");
  const isArm = guest.architecture === "arm64";
  const tree = mkdtempSync(join(sharedDirectory(), "payload-"));
  for (const path of SOURCES) copy(join(PROJECT, path), join(tree, "project", path));
  copy(PREBUILT[guest.architecture](), join(tree, "prebuilt"));
  giveToUser(join(tree, "prebuilt"));
  if (guest.isManaged) renameSync(makeDeb(join(binDirectory(), "jbox"), "amd64", tree), join(tree, "jbox.deb"));
  cpSync(isArm ? arm64Bun() : process.execPath, join(tree, "bin/bun"));
  const path = "export PATH=/payload/bin:/usr/sbin:/usr/bin";
  writeFileSync(join(tree, "init"), `${path}\n${systemd ? SYSTEMD_INIT : PLAIN_INIT}\n`);
  writeFileSync(
    join(tree, "run"),
    `${path} NO_COLOR=1 JBOX_TEST_PREBUILT=/payload/prebuilt; cd /payload/project
    dmesg --console-level err; echo; echo ${BOOTED}; uname -rm
    { ${isArm ? ARM64_IMAGE : ":"}; bun test --timeout 600000 ${files.join(" ")}; } 2>&1 | cat
    sleep 1\n`,
  );
  makeDisk(tree, `${tree}.disk`);
  rmSync(tree, { recursive: true });
  return runGuest(qemuCommand(guest, `${tree}.disk`, `${tree}.screen`), `${tree}.screen`, LIMITS);
}
