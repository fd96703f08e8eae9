// --with for a program of a package. The tests build small packages, and the real dpkg and rpm install them.

import { describe, expect, test } from "bun:test";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { run } from "../../tools/shell";
import { afterRootMounting } from "../support/box";
import { commandsIn } from "../support/hints";
import { makerBox, script } from "../support/maker";
import { testWith } from "../support/needs";

const TOOL = `#!/bin/sh
cat /usr/share/jt-lib/link /usr/share/jt-tool/generated /usr/share/jt-first/data /etc/jt-tool/tool.conf
jt-chosen; readlink -f /usr/lib/jvm/jt-java/bin/java /usr/lib/jvm/default-java\n`;

/** By name: the relations, and the files. A content that starts with "->" makes a symlink. */
const PACKAGES = {
  "jt-tool": {
    depends: [["jt-absent", "jt-first", "jt-second"], ["jt-virtual"], ["jt-java"]],
    recommends: ["jt-extra", "jt-absent"],
    files: {
      "/usr/bin/jt-tool": TOOL,
      "/usr/share/jt-tool/data": "",
      "/usr/share/jt-shared/mine": "",
      "/usr/share/doc/jt-tool/README": "",
      "/etc/jt-tool/tool.conf": "conf\n",
      "/etc/jt-tool/closed.conf": "",
    },
  },
  "jt-lib": {
    provides: "jt-virtual",
    depends: [["jt-tool"]],
    files: {
      "/usr/share/jt-lib/1.jar": "lib\n",
      "/usr/share/jt-lib/link": "->1.jar",
      "/usr/libexec/jt-real": "#!/bin/sh\necho chosen\n",
    },
  },
  "jt-first": { files: { "/usr/share/jt-first/data": "first\n" } },
  "jt-second": { files: { "/usr/share/jt-second/data": "", "/usr/share/jt-shared/theirs": "" } },
  "jt-minimal": { files: { "/usr/bin/jt-extra": "#!/bin/sh\n" } },
  "jt-extra": { files: { "/usr/share/jt-extra/data": "" } },
  "jt-java": {
    provides: "java17-runtime, java-headless",
    depends: [["jt-second"]],
    files: { "/usr/lib/jvm/jt-java/bin/java": "" },
  },
};

/** What the packages' scripts and the site would do. */
const CONFIGURE = `echo generated >/usr/share/jt-tool/generated; touch /usr/share/jt-shared/stray /etc/jt-tool/secret
  chmod 640 /etc/jt-tool/closed.conf; mkdir -p /etc/alternatives
  ln -s /usr/libexec/jt-real /etc/alternatives/jt-chosen; ln -s /etc/alternatives/jt-chosen /usr/bin`;

function writeTree(top, files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(top + path), { recursive: true });
    if (content.startsWith("->")) run(["ln", "-s", content.slice(2), top + path]);
    else writeFileSync(top + path, content, { mode: content.startsWith("#!") ? 0o755 : 0o644 });
  }
}

/** Each builds a package from its tree, and gives the command that installs all of them. */
const MANAGERS = {
  "dpkg-deb"(box, name, { depends = [], recommends = [], provides = "" }) {
    const relations = {
      Depends: depends.map((each) => each.join(" | ")).join(", "),
      Recommends: recommends.join(", "),
      Provides: provides,
    };
    const fields = {
      Package: name,
      Version: 1,
      Architecture: "all",
      Maintainer: "a <a@example.org>",
      Description: "a",
      ...relations,
    };
    const control = Object.entries(fields).flatMap(([key, value]) => (value ? `${key}: ${value}\n` : []));
    writeTree(box.path(`${name}.tree`), {
      "/DEBIAN/control": control.join("").replace("| jt-first", "| jt-first:any (>= 1)"),
    });
    run(["dpkg-deb", "--build", `${name}.tree`], { cwd: box.dir });
    box.env.DPKG_ADMINDIR = box.path("db");
    return "mkdir -p db/{info,updates}; touch db/status; dpkg --log=/dev/null --force-depends -i *.deb";
  },
  rpmbuild(box, name, { depends = [], recommends = [], provides, files, ghosts = [], arch = "noarch" }) {
    const own = Object.keys(files)
      .map(dirname)
      .filter((path) => path.includes("jt-"));
    const spec = [
      ...[`Name: ${name}`, "Version: 1", "Release: 1", "Summary: a", "License: none", "AutoReqProv: no"],
      // RPM can also depend on a file, and on what only its scripts need.
      ...depends.map(
        (each) =>
          `Requires: ${each.length > 1 ? `(${each.join(" or ")})` : each[0].replace("jt-virtual", "/usr/share/jt-lib/1.jar")}`,
      ),
      ...[
        ...recommends.map((each) => `Recommends: ${each}`),
        provides ? `Provides: ${provides}` : "",
        "Requires(post): jt-second",
      ],
      ...["%description", "%install", `cp -a ${box.path(`${name}.tree`)}/. %{buildroot}`, "%files"],
      ...[
        ...[...new Set(own)].map((path) => `%dir ${path}`),
        ...Object.keys(files),
        ...ghosts.map((path) => `%ghost ${path}`),
      ],
    ];
    writeFileSync(box.path("spec"), spec.join("\n"));
    writeFileSync(
      box.path(".rpmmacros"),
      `%_dbpath ${box.path("db")}\n%_tmppath ${box.dir}\n%__os_install_post %{nil}\n`,
    );
    box.env.HOME = box.dir;
    run(["rpmbuild", "-bb", "--target", arch, "spec"], { cwd: box.dir, env: box.env });
    return "rpm -i --nodeps --ignorearch rpmbuild/RPMS/*/*; chmod -R a+rwX db";
  },
};

/** The host's directories stay as they are, below overlays that only this mount namespace has. */
const OVERLAYS = `for d in usr etc var/lib; do mkdir -p $d.{u,w}; mount -t overlay -o lowerdir=/$d,upperdir=$d.u,workdir=$d.w overlay /$d; done`;

/** Builds the packages, and returns the script that installs them. */
function build(box, builder, packages) {
  const [install] = Object.entries(packages).map(([name, each]) => {
    writeTree(box.path(`${name}.tree`), each.files);
    return MANAGERS[builder](box, name, each);
  });
  return `{ ${install}; } >log 2>&1`;
}

describe.each(Object.keys(MANAGERS))("with packages from %s", (builder) => {
  testWith("root", builder)("a program brings its package and what that depends on, and no more", async () => {
    const box = makerBox();
    const install = build(box, builder, PACKAGES);
    const { status, stderr } = await box.make(
      "image --with jt-tool",
      afterRootMounting(`${OVERLAYS}; ${install}; ${CONFIGURE}`),
    );
    expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
    const manager = builder === "rpmbuild" ? { source: "rpm", version: "1-1" } : { source: "dpkg", version: "1" };
    expect(JSON.parse(box.read("image/etc/jbox-image.json")).packages).toEqual(
      ["jt-tool", "jt-first", "jt-lib"].map((name) => ({ ...manager, name })),
    );
    expect(await box.run("jt-tool")).toMatchObject({
      log: "lib\ngenerated\nfirst\nconf\nchosen\n/opt/java/bin/java\n/opt/java\n",
      errorLog: "",
    });
    expect(box.host("cd image; find . -path '*jt-*' ! -type d -printf '%P\\n' | LC_ALL=C sort").split("\n")).toEqual([
      ...[
        "etc/alternatives/jt-chosen",
        "etc/jt-tool/tool.conf",
        "usr/bin/jt-chosen",
        "usr/bin/jt-tool",
        "usr/lib/jvm/jt-java",
      ],
      ...["usr/libexec/jt-real", "usr/share/jt-first/data", "usr/share/jt-lib/1.jar", "usr/share/jt-lib/link"],
      ...["usr/share/jt-shared/mine", "usr/share/jt-tool/data", "usr/share/jt-tool/generated", ""],
    ]);
    await box.make("other --with jt-tool --with jt-extra --with jt-second", afterRootMounting(OVERLAYS));
    expect(box.has("other/usr/share/jt-second/data")).toBe(true);
    expect(box.has("other/usr/share/jt-extra/data")).toBe(true);
  });

  testWith("root", builder)("a Python module's bytecode comes out of a shared directory, and no other", async () => {
    const box = makerBox();
    const install = build(box, builder, {
      "jt-mine": { files: { "/usr/lib/jt-site/mine.py": "" } },
      "jt-other": { files: { "/usr/lib/jt-site/other.py": "", "/usr/lib/jt-site/__pycache__/shipped": "" } },
    });
    const compile = "touch /usr/lib/jt-site/__pycache__/{mine,other}.cpython-311.pyc";
    await box.make("image --with package:jt-mine", afterRootMounting(`${OVERLAYS}; ${install}; ${compile}`));
    expect(box.host("ls image/usr/lib/jt-site/__pycache__")).toBe("mine.cpython-311.pyc\n");
  });

  testWith("root", builder)(
    "alternatives come for a library, and a package that needs a newer Java gets a warning",
    async () => {
      const box = makerBox("echo 'JAVA_VERSION=\"17.0.1\"' >jdk/release; mkdir jt-new");
      const depends = [[builder === "rpmbuild" ? "java-headless >= 1:21" : "java21-runtime"]];
      const install = build(box, builder, {
        "jt-new": { depends, files: { "/usr/lib/jt-new/libjt.so.3": "chosen\n" } },
      });
      const database = builder === "rpmbuild" ? "/var/lib/alternatives" : "/var/lib/dpkg/alternatives";
      const configure = `mkdir -p /etc/alternatives ${database}; printf 'auto\\n/usr/lib/libjt.so.3\\n' >${database}/jt
      ln -s /usr/lib/jt-new/libjt.so.3 /etc/alternatives/jt; ln -s /etc/alternatives/jt /usr/lib/libjt.so.3`;
      const { stderr } = await box.make(
        "image --with package:jt-new",
        afterRootMounting(`${OVERLAYS}; ${install}; ${configure}`),
      );
      expect(stderr).toMatch(
        /^jbox-image: warning: the package "jt-new" needs Java 21, and the image has Java 17\. .*\n$/,
      );
      expect((await box.run("cat /usr/lib/libjt.so.3")).log).toBe("chosen\n");
      // Without the prefix, the name means the directory.
      const ambiguous = await box.make("other --with jt-new", afterRootMounting(OVERLAYS));
      expect(ambiguous.stderr).toContain("taken as the file or directory here");
      expect([commandsIn(ambiguous), box.has("other/usr/lib/jt-new")]).toEqual([
        ["--with ./jt-new", "--with package:jt-new"],
        false,
      ]);
    },
  );
});

testWith(
  "root",
  "rpmbuild",
  "x86-64",
)("Red Hat's layout: an x86_64_v2 package, ghost files in /etc, and JAVA_HOME through alternatives", async () => {
  const box = makerBox();
  const files = {
    "/usr/bin/jt-mvn": "#!/bin/bash\nreadlink -f /usr/lib/jvm/jre-{21,1.8.0}-jt/bin/java; cat /etc/jt/*\n",
    "/usr/share/jt-mvn/data": "",
  };
  const ghosts = ["/etc/jt/policy", "/etc/jt/secret", "/etc/jt/absent", "/etc/nsswitch.conf"];
  const install = build(box, "rpmbuild", { "jt-mvn": { arch: "x86_64_v2", files, ghosts } });
  const configure = `mkdir -p /etc/{jt,alternatives} /usr/lib/jvm/{java-21-jt,java-8-jt/jre}/bin; touch /usr/lib/jvm/{java-21-jt,java-8-jt/jre}/bin/java
    ln -s /usr/lib/jvm/java-21-jt /etc/alternatives/jre_21; ln -s /etc/alternatives/jre_21 /usr/lib/jvm/jre-21-jt; ln -s java-8-jt/jre /usr/lib/jvm/jre-1.8.0-jt
    echo DEFAULT >/usr/share/jt-policy; ln -s /usr/share/jt-policy /etc/jt/policy; echo secret >/etc/jt/secret; chown --reference=. /etc/jt/secret; chmod 600 /etc/jt/secret`;
  expect(
    await box.make("image --with jt-mvn", afterRootMounting(`${OVERLAYS}; ${install}; ${configure}`)),
  ).toMatchObject({ status: 0, stderr: "" });
  expect(await box.run("jt-mvn")).toMatchObject({
    log: "/opt/java/bin/java\n/opt/java/bin/java\nDEFAULT\n",
    errorLog: "",
  });
  expect([box.has("image/usr/share/jt-mvn/data"), box.read("image/etc/nsswitch.conf")]).toEqual([
    true,
    "passwd: files\ngroup: files\nhosts: files dns\n",
  ]);
});

testWith("rpmbuild")("asking rpm makes no database in the user's home", async () => {
  const box = makerBox(`mkdir home; ${script("tool", "#!/bin/sh")}`);
  expect((await box.make("image --with ./tool", { via: ["env", `HOME=${box.path("home")}`] })).status).toBe(0);
  expect(box.host("ls -A home")).toBe("");
});

test("a conda program brings the files in its records, and nothing else from a base environment", async () => {
  const record = (name, depends, files) =>
    `echo '${JSON.stringify({ name, depends, files })}' >conda-meta/${name}-1-0.json`;
  const box =
    makerBox(`mkdir -p base/{conda-meta,pkgs,share/man,lib/jvm/bin}; cd base; echo token >.condarc; echo data >share/café
    touch pkgs/a share/man/a lib/jvm/bin/java bin-of-java; echo '{' >conda-meta/damaged.json
    ${script("bin/tool", "#!/usr/bin/env shell", 'cat "$CONDA_PREFIX/share/café"; sibling; readlink -f "$CONDA_PREFIX"/{,lib/jvm/}bin/java')}
    ${script("bin/sibling", "#!/bin/sh", "echo sibling")}
    cp /bin/bash bin/shell; cp /bin/true bin/unrelated; ln -s ../lib/jvm/bin/java bin
    ${record("tool", ["lib >=1,<2", "openjdk", "__glibc"], ["bin/tool", "share/man/a"])}; ${record("lib", [], ["share/café", "bin/sibling"])}
    ${record("shell", [], ["bin/shell"])}; ${record("unrelated", [], ["bin/unrelated"])}; ${record("openjdk", ["unrelated"], ["bin/java", "lib/jvm/bin/java"])}`);
  const { status, stdout, stderr } = await box.make("image --with base/bin/tool");
  expect({ status, stderr }).toEqual({
    status: 0,
    stderr: expect.stringMatching(/^jbox-image: warning: .*damaged\.json" is damaged.*\n$/),
  });
  expect((await box.jboxRun("image sibling")).stdout).toBe("sibling\n");
  expect(stdout).toContain(` --env-var CONDA_PREFIX=${box.path("base")} `);
  expect(await box.run("tool")).toMatchObject({
    log: "data\nsibling\n/opt/java/bin/java\n/opt/java/bin/java\n",
    errorLog: "",
  });
  expect(box.host("cd image$PWD/base; find . ! -type d | LC_ALL=C sort | xargs")).toBe(
    "./bin/java ./bin/shell ./bin/sibling ./bin/tool ./lib/jvm ./share/café\n",
  );
});
