// npm run package, by an ordinary user in fresh clones. The managed guest installs the .deb under AppArmor 4.

import { beforeAll, expect, test } from "bun:test";
import { copyFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { version } from "../../package.json";
import { PROJECT } from "../../tools/project";
import { requireProgram, run } from "../../tools/shell";
import { Box } from "../support/box";
import { inside, minimalRoot, node, nodeVariables, repository } from "../support/machine";
import { fencedBlock } from "../support/recipes";
import { javaClasses } from "../support/shared";

const NAME = `jbox_${version}_amd64`;
const CLONES = ["one", "another place/two"];
let box = null;

beforeAll(async () => {
  box = Box.withJava();
  box.env = { ...nodeVariables(node()), HOME: box.dir };
  const circumstances = ["umask 022", "umask 077; sleep 2; export TZ=Asia/Tokyo TAR_OPTIONS=--format=pax XZ_OPT=-1"];
  const build = (clone, index) => {
    const script = `${circumstances[index]}; git clone -q "$0" "$1"; cd "$1"; npm run package`;
    return box.start(["sh", "-ec", script, repository(), clone], { seconds: 600 }).result;
  };
  expect(await Promise.all(CLONES.map(build))).toMatchObject([{ status: 0 }, { status: 0 }]);
}, 900_000);

test("two clones give the same bytes, and the checksums hold", () => {
  const [first, second] = CLONES.map((clone) =>
    box.host(`cd '${clone}/dist'; sha256sum -c jbox_*.sha256; cat jbox_*.sha256`),
  );
  expect(first).toStartWith(`${NAME}.deb: OK\n${NAME}.tar.gz: OK\n`);
  expect(second).toBe(first);
});

test.each([
  [`dpkg-deb --fsys-tarfile one/dist/${NAME}.deb`, "./usr", "usr.bin.jbox"],
  [`zcat one/dist/${NAME}.tar.gz`, `jbox-${version}`, "usr.local.bin.jbox"],
])("%s holds the binary, the manuals and the profile, as root's", (archive, top, profile) => {
  const entries = box.host(`${archive} | tar -tv --numeric-owner`).trim().split("\n");
  for (const entry of entries) expect(entry).toMatch(/^([d-]rwxr-xr-x|-rw-r--r--|lrwxrwxrwx) 0\/0 /);
  const pages = readdirSync(join(PROJECT, "docs")).map((name) => `share/doc/jbox/docs/${name}`);
  const filesOfCommand = (name) => [
    `bin/${name}`,
    `share/man/man1/${name}.1.gz`,
    `share/bash-completion/completions/${name}`,
  ];
  const wanted = [...["jbox", "jbox-image", "jbox-run"].flatMap(filesOfCommand), ...pages];
  const names = entries.map((entry) => entry.split(/ +/)[5]);
  expect(names).toEqual(expect.arrayContaining(wanted.map((name) => `${top}/${name}`)));
  expect(entries.find((entry) => entry.endsWith("share/doc/jbox/examples/run-untrusted"))).toStartWith("-rwxr-xr-x");
  const read = (name) => box.host(`${archive} | tar -xO ${top}/share/${name}`);
  expect(read(`jbox/${profile}`)).toContain("{ userns, }");
  expect(read("doc/jbox/copyright")).toMatch(/JavaScriptCore.*LGPL.*four places/s);
});

test("lintian reports no error, and needs each override", () => {
  // lintian leaves a temporary file behind.
  const report = box.host(`TMPDIR=$PWD ${requireProgram("lintian", "lintian")} --display-info one/dist/${NAME}.deb`);
  expect(report).not.toMatch(/^E:|(unused|mismatched)-override/m);
});

test("installed as the docs say, the tarball's jbox names its commit and runs Java", async () => {
  box.host(`cd one; ${fencedBlock("docs/shared-hosts.md", "--strip-components")}`);
  box.env.PATH = `${box.path(".local/bin")}:${box.env.PATH}`;
  const commit = box.host("git -C one rev-parse HEAD").slice(0, 7);
  const { status, stderr } = await box.jbox("--version");
  expect(status).toBe(65);
  expect(stderr).toContain(`jbox ${version}, built with Bun ${Bun.version} from commit ${commit}.`);
  expect((await box.run("java -cp /app Hello", "--ro-volume app:/app")).log).toBe("Hello from the sandbox\n");
  expect(box.host("jbox-image --help")).toContain(commit);
  expect(box.host("jbox-run --ro-volume app image java -cp app Hello")).toBe("Hello from the sandbox\n");
  box.host(fencedBlock("docs/shared-hosts.md", "rm -rf ~/.local"));
  expect(box.host("find .local ! -type d")).toBe("");
});

test("with only the package and a Java runtime, an ordinary user gets to a running jar by the README's two commands", () => {
  const root = minimalRoot("default-jre-headless");
  copyFileSync(box.path(`one/dist/${NAME}.deb`), join(root, "root/jbox.deb"));
  run(["install", "-D", join(javaClasses(), "job.jar"), join(root, "root/app/app.jar")]);
  const setUp = `dpkg -i /root/jbox.deb; useradd -m user; echo root names >/root/app/modes; mv /root/app ~user; chown -R user: ~user
    for name in node bun docker javac jlink; do if command -v $name; then exit 1; fi; done`;
  run(inside(root, "sh", "-ec", setUp));
  const script = `cd; ${fencedBlock("README.md", "jbox-image ./image")} cat run1/upper/rw-data/logs/stdout.log
    ${fencedBlock("README.md", "jbox-run --ro-volume").replace("\n", " console")}`;
  const asUser = ["setpriv", "--reuid=user", "--regid=user", "--init-groups", "--reset-env"];
  const output = run(inside(root, ...asUser, "sh", "-ec", script));
  expect(output).toMatch(/^The image is ready.*\nroot \/root\n\/tmp\n(true\n){3}console: false\n$/s);
});

test("a changed tree says so, and a copy inside another repository names no commit", () => {
  const origin = (script) =>
    box.host(`cd '${CLONES[1]}'; ${script}; npm run -s build; dist/jbox --version 2>&1 || true`);
  expect(origin("echo >>README.md")).toMatch(/from commit \w{7} and local changes\./);
  expect(origin("mv .git ..")).toContain("from an unknown commit.");
});

test.each([
  ["absent", "dpkg --purge apparmor"],
  ["version 3", "apparmor_parser --version | grep 'version 3'"],
])("where AppArmor is %s, the .deb installs in silence, and leaves nothing when it is removed", (_, setUp) => {
  const root = minimalRoot("apparmor");
  copyFileSync(box.path(`one/dist/${NAME}.deb`), join(root, "root/jbox.deb"));
  const sh = (script) => run(inside(root, "sh", "-ec", script));
  sh(setUp);
  const files = () => sh("find /etc /usr /var/lib/dpkg/info -xdev | sort");
  const before = files();
  expect(sh("dpkg -i /root/jbox.deb 2>&1 >/dev/null; dpkg --verify jbox; find /etc -name '*jbox*'")).toBe("");
  expect(sh("jbox --version 2>&1 || echo $?")).toEndWith("65\n");
  sh("dpkg -r jbox");
  expect(files()).toBe(before);
});

test("the arm64 packages hold an arm64 binary", () => {
  run([process.execPath, "tools/package.ts", "arm64"], { cwd: PROJECT });
  const name = `jbox_${version}_arm64`;
  const sh = (script) => run(["sh", "-ec", script], { cwd: join(PROJECT, "dist") });
  expect(sh(`sha256sum --quiet -c ${name}.*.sha256; dpkg-deb -f ${name}.deb Architecture`)).toBe("arm64\n");
  for (const archive of [`dpkg-deb --fsys-tarfile ${name}.deb`, `zcat ${name}.tar.gz`]) {
    // The ELF header's machine, 183.
    expect(sh(`${archive} | tar -xO --wildcards '*/bin/jbox' | od -An -j18 -N1 -tu1`).trim()).toBe("183");
  }
});

test("npm run lint works in a fresh clone", async () => {
  const script = 'git clone -q "$0" fresh; cd fresh; npm run lint';
  expect(await box.start(["sh", "-ec", script, repository()], { seconds: 300 }).result).toMatchObject({ status: 0 });
});
