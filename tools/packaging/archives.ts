// The tarball and the .deb. Their bytes depend on the commit alone: not on the clock, the user, the umask or a path.
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { description, version } from "../../package.json";
import { describeOrigin, findCommit } from "../build/commit";
import type { Architecture } from "../downloads/debian";
import { PROJECT } from "../project";
import { requireProgram, run } from "../shell";
import { contents, type Files, gzip, Link, readSource } from "./contents";

/** The format demands an address, and this domain is reserved for examples. */
const MAINTAINER = "The jbox project <jbox@example.org>";
const TIME = findCommit()?.time ?? Math.floor(fs.statSync(join(PROJECT, "package.json")).mtimeMs / 1000);
/** Bare, because tar, gzip and dpkg-deb take options from variables. xz's output differs with several threads. */
const env = { PATH: process.env.PATH, LC_ALL: "C", SOURCE_DATE_EPOCH: String(TIME), DPKG_DEB_THREADS_MAX: "1" };

export function makeTarball(binary: string, architecture: Architecture, directory: string): string {
  const path = join(directory, `jbox_${version}_${architecture}.tar.gz`);
  const top = `jbox-${version}`;
  const fixed = ["--format=gnu", "--sort=name", `--mtime=@${TIME}`, "--owner=0", "--group=0", "--numeric-owner"];
  staged(below(top, contents(binary, "/usr/local")), (tree) =>
    run(["tar", ...fixed, "--use-compress-program=gzip -9n", "-cf", path, "-C", tree, top], { env }),
  );
  return path;
}

export function makeDeb(binary: string, architecture: Architecture, directory: string): string {
  const dpkgDeb = requireProgram("dpkg-deb", "dpkg");
  const path = join(directory, `jbox_${version}_${architecture}.deb`);
  const own = (name: string): string => readSource(`tools/packaging/${name}`);
  const files = below("usr", {
    ...contents(binary, "/usr"),
    "share/doc/jbox/changelog.gz": gzip(changelog()),
    "share/lintian/overrides/jbox": own("lintian-overrides"),
  });
  const sums = regularFiles(files).map(([name, content]) => `${Bun.MD5.hash(content, "hex")}  ${name}\n`);
  const administration = below("DEBIAN", {
    control: control(architecture, files),
    md5sums: sums.sort().join(""),
    ...Object.fromEntries(["postinst", "prerm", "triggers"].map((name) => [name, own(name)])),
  });
  const options = ["--root-owner-group", "-Zxz"];
  staged({ ...files, ...administration }, (tree) => run([dpkgDeb, ...options, "--build", tree, path], { env }));
  return path;
}

function control(architecture: Architecture, files: Files): string {
  const kibibytes = regularFiles(files).reduce((sum, [, { length }]) => sum + Math.ceil(length / 1024), 0);
  const binary = Buffer.from(files["usr/bin/jbox"] as Uint8Array).toString("latin1");
  const glibc = Math.max(...(binary.match(/(?<=\0GLIBC_2\.)\d+/g) ?? []).map(Number));
  return `Package: jbox
Version: ${version}
Architecture: ${architecture}
Maintainer: ${MAINTAINER}
Installed-Size: ${kibibytes}
Depends: libc6 (>= 2.${glibc})
Section: admin
Priority: optional
Description: ${description}
 jbox gives a program its own user, mount and PID namespaces, a writable
 overlay on an image that never changes, and only the host directories that
 its caller names. It is one binary, with no daemon and no privilege.
 jbox-image makes such an image from the Java that the host has, and
 jbox-run runs a sandboxed command like any other command.
 .
 Where AppArmor restricts user namespaces, this package loads a profile that
 lets every user of the host create them through jbox.
`;
}

function changelog(): string {
  const date = new Date(TIME * 1000).toUTCString().replace("GMT", "+0000");
  return `jbox (${version}) unstable; urgency=medium\n\n  * jbox, ${describeOrigin()}.\n\n -- ${MAINTAINER}  ${date}\n`;
}

function regularFiles(files: Files): [path: string, content: string | Uint8Array][] {
  return Object.entries(files).flatMap(([path, content]) => (content instanceof Link ? [] : [[path, content]]));
}

function below(directory: string, files: Files): Files {
  return Object.fromEntries(Object.entries(files).map(([path, content]) => [`${directory}/${path}`, content]));
}

/** Runs `pack` on a temporary directory that holds the files. */
function staged(files: Files, pack: (tree: string) => void): void {
  const tree = fs.mkdtempSync(join(tmpdir(), "jbox-package-"));
  try {
    for (const [name, content] of Object.entries(files)) {
      fs.mkdirSync(dirname(join(tree, name)), { recursive: true });
      if (content instanceof Link) fs.symlinkSync(content.target, join(tree, name));
    }
    for (const [name, content] of regularFiles(files)) {
      fs.writeFileSync(join(tree, name), content);
      if (typeof content === "string" ? content.startsWith("#!") : content[0] === 0x7f) {
        fs.chmodSync(join(tree, name), 0o755);
      }
    }
    run(["chmod", "-R", "u=rwX,go=rX,a-s", tree]);
    run(["find", tree, "-exec", "touch", "--no-dereference", `--date=@${TIME}`, "{}", "+"]);
    pack(tree);
  } finally {
    fs.rmSync(tree, { recursive: true });
  }
}
