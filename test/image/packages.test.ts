// --with for a program of a package. The tests build small packages, and the real dpkg and rpm install them.
import { describe, expect, test } from "bun:test";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { run } from "../../tools/shell";
import { afterRootMounting } from "../support/box";
import { makerBox, script } from "../support/maker";
import { testWith } from "../support/needs";

const TOOL = `#!/bin/sh
cat /usr/share/jt-lib/link /usr/share/jt-tool/generated /usr/share/jt-first/data /etc/jt-tool/tool.conf
jt-chosen; readlink -f /usr/lib/jvm/jt-java/bin/java /usr/lib/jvm/default-java\n`;

/** By name: the relations, and the files. A content that starts with "->" makes a link. */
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
  rpmbuild(box, name, { depends = [], recommends = [], provides, files }) {
    const own = Object.keys(files)
      .map(dirname)
      .filter((path) => path.includes("jt-"));
    const spec = [
      ...[
        `Name: ${name}`,
        "Version: 1",
        "Release: 1",
        "Summary: a",
        "License: none",
        "BuildArch: noarch",
        "AutoReqProv: no",
      ],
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
      ...[...[...new Set(own)].map((path) => `%dir ${path}`), ...Object.keys(files)],
    ];
    writeFileSync(box.path("spec"), spec.join("\n"));
    writeFileSync(
      box.path(".rpmmacros"),
      `%_dbpath ${box.path("db")}\n%_tmppath ${box.dir}\n%__os_install_post %{nil}\n`,
    );
    box.env.HOME = box.dir;
    run(["rpmbuild", "-bb", "spec"], { cwd: box.dir, env: box.env });
    return "rpm -i --nodeps rpmbuild/RPMS/noarch/*; chmod -R a+rwX db";
  },
};

describe.each(Object.keys(MANAGERS))("with packages from %s", (builder) => {
  testWith("root", builder)("a program brings its package and what that depends on, and no more", async () => {
    const box = makerBox();
    const [install] = Object.entries(PACKAGES).map(([name, each]) => {
      writeTree(box.path(`${name}.tree`), each.files);
      return MANAGERS[builder](box, name, each);
    });
    // The host's /usr and /etc stay as they are, below overlays that only this mount namespace has.
    const overlays = `for d in usr etc; do mkdir -p $d.{u,w}; mount -t overlay -o lowerdir=/$d,upperdir=$d.u,workdir=$d.w overlay /$d; done`;
    const { status, stderr } = await box.make(
      "image --with jt-tool",
      afterRootMounting(`${overlays}; { ${install}; } >log 2>&1; ${CONFIGURE}`),
    );
    expect({ status, notes: stderr.split("\n") }).toEqual({
      status: 0,
      notes: [
        expect.stringMatching(/closed to other users.*closed.conf"$/),
        expect.stringMatching(/left out: jt-extra; .* --with jt-extra$/),
        "",
      ],
    });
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
    const more = await box.make("other --with jt-tool --with jt-extra --with jt-second", afterRootMounting(overlays));
    expect(box.has("other/usr/share/jt-second/data")).toBe(true);
    expect([more.stderr.includes("recommended"), box.has("other/usr/share/jt-extra/data")]).toEqual([false, true]);
  });
});

testWith("rpmbuild")("asking rpm makes no database in the user's home", async () => {
  const box = makerBox(`mkdir home; ${script("tool", "#!/bin/sh")}`);
  expect((await box.make("image --with ./tool", { via: ["env", `HOME=${box.path("home")}`] })).status).toBe(0);
  expect(box.host("ls -A home")).toBe("");
});

test("a program of conda's brings what its records name, and nothing else of a base prefix", async () => {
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
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  expect(stdout).toContain(` --env-var CONDA_PREFIX=${box.path("base")} `);
  expect(await box.run("tool")).toMatchObject({
    log: "data\nsibling\n/opt/java/bin/java\n/opt/java/bin/java\n",
    errorLog: "",
  });
  expect(box.host("cd image$PWD/base; find . ! -type d | LC_ALL=C sort | xargs")).toBe(
    "./bin/java ./bin/shell ./bin/sibling ./bin/tool ./lib/jvm ./share/café\n",
  );
});
