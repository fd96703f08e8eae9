import { expect, test } from "bun:test";
import { MAX_VOLUMES } from "../../src/cli/flags";
import { afterMounting, afterRootMounting, Box, DATA, refusing } from "../support/box";
import { testWith } from "../support/needs";

const WITHOUT_MOUNT_SETATTR = refusing({ call: "mount_setattr", errno: "ENOSYS" });
const KERNELS = [
  ["with mount_setattr", {}],
  ["without mount_setattr", WITHOUT_MOUNT_SETATTR],
];

test("changes to a read-write volume reach the host and stay", async () => {
  const box = new Box("mkdir rw; echo old >rw/kept; touch rw/removed");
  await box.sh("echo new >>/v/kept; rm /v/removed; mkdir /v/made", "--rw-volume rw:/v");
  expect(box.host("ls rw; cat rw/kept")).toBe("kept\nmade\nold\nnew\n");
});

test("a read-only volume can be read, and changed in no way", async () => {
  const box = new Box("mkdir -m 777 ro; echo text >ro/file");
  const before = box.snapshot("ro");
  const script =
    "cd /v; cat file; touch new; echo x >>file; rm file; mv file other; chmod 600 file; mkdir d; ln file l";
  const { log, errorLog } = await box.sh(script, "--ro-volume ro:/v");
  expect(log).toBe("text\n");
  expect(errorLog.match(/Read-only file system/g)).toHaveLength(7);
  expect(box.snapshot("ro")).toBe(before);
});

test.each(KERNELS)("%s, mounts below a read-only volume are read-only too", async (_, kernel) => {
  const box = new Box("mkdir -p ro/'a b' deep/er deeper hidden; echo seen >deeper/file");
  const mounts = afterMounting(`mount --bind hidden 'ro/a b'; mount --bind deep 'ro/a b'
    mount --bind deeper 'ro/a b/er'; mount -o remount,bind,nosuid,noexec 'ro/a b/er'`);
  const script = "cd '/v/a b'; cat er/file; touch new er/new";
  const { log, errorLog } = await box.sh(script, "--ro-volume ro:/v", { ...mounts, ...kernel });
  expect(log).toBe("seen\n");
  expect(errorLog.match(/Read-only file system/g)).toHaveLength(2);
});

test("the program does not start if a volume cannot be made read-only throughout", async () => {
  const box = new Box("mkdir ro data");
  const result = await box.run(
    "touch /rw-data/ran",
    `${DATA} --ro-volume ro:/v`,
    refusing({ call: "mount_setattr", errno: "EIO" }),
  );
  expect(result).toFail(107, '"/v"', "mount_setattr", "EIO");
  expect(box.has("data/ran")).toBe(false);
});

testWith("root")(
  "without mount_setattr, the program does not start if a mount below a read-only volume is out of reach",
  async () => {
    const host = afterRootMounting("mkdir -m 700 ro/locked; mkdir ro/locked/m; mount -t tmpfs tmpfs ro/locked/m");
    const before = [...host.before, ...WITHOUT_MOUNT_SETATTR.before];
    expect(await new Box("mkdir ro").run("true", "--ro-volume ro:/v", { before })).toFail(107, "/v/locked/m");
  },
);

test.each([
  "nosuid",
  "nodev",
  "noexec",
  "relatime,nosymfollow",
  "noatime",
  "strictatime,nodiratime",
  "nosuid,nodev,noexec",
])("a source on a %s mount can be made read-only", async (options) => {
  const mounts = afterMounting(`mount -t tmpfs -o ${options} tmpfs ro`);
  const { log, errorLog } = await new Box("mkdir ro").sh(
    "grep ' /v ' /proc/mounts; touch /v/x",
    "--ro-volume ro:/v",
    mounts,
  );
  expect(log).toContain(`ro,${options.replace("strictatime,", "")}`);
  expect(errorLog).toContain("Read-only file system");
});

test("volumes inside one another all work, in whichever order they are given", async () => {
  const box = new Box("mkdir -p ro/rw rw ro2; echo inner >ro2/file");
  const flags = "--ro-volume ro2:/app/rw/new/ro --rw-volume rw:/app/rw --ro-volume ro:/app";
  const { log, errorLog } = await box.sh("cd /app; cat rw/new/ro/file; touch rw/x x rw/new/ro/x", flags);
  expect(log).toBe("inner\n");
  expect(errorLog.match(/Read-only file system/g)).toHaveLength(2);
  expect(box.has("rw/x")).toBe(true);
});

test("a mount point that a read-only volume lacks is not created there", async () => {
  const box = new Box("mkdir ro rw");
  const before = box.snapshot();
  expect(await box.run("true", "--ro-volume ro:/app --rw-volume rw:/app/tmp")).toFail(92, box.path("ro/tmp"));
  expect(await box.run("true", "--ro-volume ro:/app --ro-volume rw:/app/a/b")).toFail(92, box.path("ro/a/b"));
  expect(box.snapshot()).toBe(before);
});

test("a mount point gets its mode in the overlay, and never on the host", async () => {
  const box = Box.withImage("mkdir -p rw/point a; chmod 711 rw/point; mkdir -m 777 image/{one,two}");
  const flags = "--rw-volume rw:/one --ro-volume a:/one/point --ro-volume a:/two";
  expect((await box.run("true", flags)).status).toBe(0);
  const paths = ["run1/upper/one", "run1/upper/two", "image/one", "rw/point"];
  expect(paths.map((path) => box.mode(path))).toEqual(["750", "550", "777", "711"]);
});

test("a volume that another mount would hide is refused", async () => {
  const box = new Box("mkdir a b");
  const before = box.snapshot();
  expect(await box.run("true", "--rw-volume a:/v --rw-volume b:/x/../v/")).toFail(90, box.path("a"), box.path("b"));
  expect(await box.run("true", "--rw-volume a:/bin --ro-volume b:/usr/bin")).toFail(90, "/usr/bin");
  const reserved = [
    "/",
    "/..",
    "/dev",
    "/dev/shm",
    "/dev/shm/x",
    "/dev/null",
    "/dev/fd",
    "/proc/x",
    "/sys",
    "/old_root",
  ];
  for (const path of reserved) expect(await box.run("true", `--rw-volume a:${path}`)).toFail(91);
  expect(box.snapshot()).toBe(before);
  expect((await box.run("touch /dev/mine/x", "--rw-volume a:/dev/mine")).status).toBe(0);
});

test("a file or a symlink loop on the way to a destination is named", async () => {
  const box = Box.withImage("mkdir a; ln -s loop image/loop");
  expect(await box.run("true", "--ro-volume a:/etc/passwd/x")).toFail(93, '"/etc/passwd"', "not a directory");
  expect(await box.run("true", "--ro-volume a:/loop")).toFail(93, '"/loop"', "symlink loop");
});

test("the maximum number of volumes works, and one more is refused", async () => {
  const box = new Box("mkdir a; touch a/file");
  const volumes = (length) => Array.from({ length }, (_, n) => `--${n % 2 ? "ro" : "rw"}-volume=a:/v/${n}`);
  expect(MAX_VOLUMES).toBeGreaterThanOrEqual(1000);
  expect((await box.sh("ls /v/*/file | wc -l", volumes(MAX_VOLUMES))).log).toBe(`${MAX_VOLUMES}\n`);
  expect(await box.run("true", volumes(MAX_VOLUMES + 1))).toFail(74, `limit is ${MAX_VOLUMES}`);
});

test("no mount passes between the sandbox and a host that shares its mounts", async () => {
  const box = new Box("mkdir -p rw/later data");
  const host = afterMounting(`mount --make-rshared /; before=$(cat /proc/self/mountinfo)
    setpriv --inh-caps=-all --ambient-caps=-all "$@" &
    until [ -e rw/started ]; do sleep 0.01; done
    [ "$before" = "$(cat /proc/self/mountinfo)" ]
    mount -t tmpfs tmpfs rw/later; touch rw/later/file rw/mounted; wait $!; exit`);
  const script = "touch /v/started; until [ -e /v/mounted ]; do sleep 0.01; done; ls /v/later";
  expect(await box.sh(script, "--rw-volume rw:/v", host)).toMatchObject({ status: 0, log: "" });
});
