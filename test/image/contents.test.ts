// What jbox-image puts into an image. test/images tries other Javas, and real software.

import { expect, test } from "bun:test";
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { USUAL_PROGRAMS } from "../../src/image/select/programs";
import { PROJECT } from "../../tools/project";
import { jdkTool } from "../../tools/workspace/jdk";
import { afterMounting, Box } from "../support/box";
import { linkedTo, MODULES_NOTE, makerBox, withLibrary } from "../support/maker";
import { testWith } from "../support/needs";
import { javaImage } from "../support/shared";
import { slow } from "../support/slow";

const APP = "--ro-volume app:/app";
const gccTest = testWith("gcc");

test("the image has certificates, a user, class sharing, a UTF-8 locale, /tmp and a shell", async () => {
  const { log } = await Box.withJava().run("java -cp /app Probe image", `${APP} --env-var LANG=C.UTF-8`);
  expect(log).toBe("trusts: true\nuser: root\nshares classes: true\nfile: /tmp/café\nshell: 7\n");
});

test("the runtime has every module, and lacks only what no program needs", async () => {
  const box = Box.withJava();
  expect((await box.run("java --list-modules")).log).toBe(box.host(`${jdkTool("java")} --list-modules`));
  expect(box.host("ls image/opt/java image/opt/java/lib")).not.toMatch(/^(jmods|include|man|docs|src\.zip)$/m);
});

test("a JVM has a random generator, and can attach to itself", async () => {
  const result = await Box.withJava().run("java -Djdk.attach.allowAttachSelf -cp /app Probe random attach", APP);
  expect(result).toMatchObject({ status: 0, log: "true\n1\n" });
});

testWith("/etc/fonts/fonts.conf", "/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf")("text can be drawn", async () => {
  const result = await Box.withJava().run("java -cp /app Probe draw", APP);
  expect(result).toMatchObject({ status: 0, log: "true\ntrue\ntrue\n", errorLog: "" });
});

test("a source file runs", async () => {
  const box = Box.withJava("mkdir src");
  copyFileSync(join(PROJECT, "examples/Hello.java"), box.path("src/Hello.java"));
  expect((await box.run("java /src/Hello.java", "--ro-volume src:/src")).log).toBe("Hello from the sandbox\n");
});

test("each usual program that the host has starts, and scripts find their directories", async () => {
  const names = USUAL_PROGRAMS.filter((name) => Bun.which(name, { PATH: "/usr/bin:/bin:/usr/sbin:/sbin" }));
  expect(names).toEqual(expect.arrayContaining(["bash", "xargs", "tr", "awk", "cut", "sort", "head", "echo"]));
  const script = `for name; do /usr/bin/$name --version >/dev/null 2>&1; [ $? -lt 126 ] || echo "$name fails"; done
    stat -Lc %a /tmp /var/tmp /run /var/run; echo b a | tr ' ' '\\n' | sort | xargs | awk '{ print $2 }' | cut -c1`;
  const { log } = await Box.withJava().run(["/bin/bash", "-c", script, "-", ...names]);
  expect(log).toBe("1755\n1755\n755\n755\nb\n");
});

test("the image is the user's alone to write, has no setuid file, and no symlink that leads out", () => {
  const box = new Box("", javaImage());
  const odd = "-type l \\( -lname '/*' -o -xtype l \\) -o ! -type l \\( -perm /6022 -o ! -user $(id -u) \\)";
  expect(box.host(`find image/ \\( ${odd} \\) -print`)).toBe("");
});

gccTest("native code for an older host finds the libraries that it names", async () => {
  const names = ["libpthread.so.0", "libdl.so.2", "librt.so.1", "libutil.so.1", "libstdc++.so.6", "libz.so.1"];
  const flags = names.map((name) => `-l:${name}`).join(" ");
  const box = Box.withJava(`mkdir v; echo 'int main() {}' | gcc -o v/old -xc - -Wl,--no-as-needed ${flags}`);
  expect(await box.run("/v/old", "--ro-volume v:/v")).toMatchObject({ status: 0, errorLog: "" });
});

test(slow("--modules links a smaller runtime, with the host's trust store and an archive of classes"), async () => {
  const box = makerBox("", "real");
  expect(await box.make("image --modules java.logging, --modules=java.xml")).toMatchObject({
    status: 0,
    stderr: MODULES_NOTE,
  });
  expect((await box.run("java --list-modules")).log.match(/^[\w.]+/gm)).toEqual([
    "java.base",
    "java.logging",
    "java.xml",
    ...(box.host("$JAVA_HOME/bin/java --list-modules").match(/^jdk\.crypto\.ec\b/m) ?? []),
  ]);
  expect((await box.run("java -version")).errorLog).toContain("sharing");
  box.host('cmp "$JAVA_HOME/lib/security/cacerts" image/opt/java/lib/security/cacerts');
  expect(box.has("image/usr/share/fonts")).toBe(false);
});

test("symlinks within the runtime stay, symlinks that lead out are followed, and the rest are left out", async () => {
  const box = makerBox(`mkdir -p out/conf jdk/{jmods,lib/man}; echo outer >out/conf/file; echo secret >jdk/lib/password
    chmod 600 jdk/lib/password; echo x >jdk/lib/locked; chmod 0 jdk/lib/locked; echo mod >jdk/jmods/a; mkfifo jdk/fifo
    cp /bin/true jdk/bin/setid; chmod 6777 jdk/bin/setid
    cd jdk; ln -s ../out/conf conf; ln -s $PWD/lib/password inner; ln -s jmods/a kept; ln -s none dangling; ln -s .. up
    ln -s . ../out/conf/loop; ln -s self self`);
  const { status, stderr } = await box.make("jdk/image");
  expect({ status, stderr }).toEqual({
    status: 0,
    stderr: expect.stringMatching(/^jbox-image: warning: you may not read ".*locked".*\n$/),
  });
  expect(
    box.host("cd jdk/image/opt/java; find . -mindepth 1 -printf '%P %y %m\\n' | LC_ALL=C sort").split("\n"),
  ).toEqual([
    ...["bin d 755", "bin/java f 755", "bin/setid f 755", "conf d 755", "conf/file f 644", "inner l 777", "kept f 644"],
    ...["lib d 755", "lib/man d 755", "lib/modules f 644", "lib/password f 600", "lib/security d 755"],
    ...["lib/security/cacerts f 644", ""],
  ]);
  expect(box.read("jdk/image/opt/java/inner")).toBe("secret\n");
});

test("of a conda environment that holds Java 8, only the JDK's files are copied", async () => {
  const box = makerBox(`mkdir jdk/conda-meta; touch jdk/bin/python jdk/lib/mod
    echo '{"name": "openjdk", "files": ["bin/java", "lib/modules", "lib/security/cacerts"]}' >jdk/conda-meta/openjdk-8.0.1-h0.json`);
  expect((await box.make("image")).status).toBe(0);
  expect(box.host("cd image/opt/java; find . -type f | sort")).toBe(
    "./bin/java\n./lib/modules\n./lib/security/cacerts\n",
  );
});

test.each([
  ["a link on the path", "ln -s ../jdk/bin/java bin/java"],
  [
    "a version manager's script",
    `printf '#!/bin/sh\\necho "    java.home = %s" >&2' $PWD/jdk >bin/java; chmod +x bin/java`,
  ],
  [
    "the JRE in a JDK 8",
    "cp -a jdk jre; mv jre/lib/{modules,rt.jar}; mv jre jdk; touch jdk/lib/tools.jar; ln -s ../jdk/jre/bin/java bin",
  ],
])("without JAVA_HOME, the runtime is found through %s", async (_, setUp) => {
  const box = makerBox(`mkdir bin; ${setUp}; touch jdk/mark`);
  box.env = { PATH: `${box.path("bin")}:${box.env.PATH}` };
  expect(await box.make("image")).toMatchObject({ status: 0, stderr: "" });
  expect(box.has("image/opt/java/mark")).toBe(true);
});

gccTest.each([
  ["a relative RPATH", "-Wl,-rpath,'$ORIGIN/../../lib'", ""],
  ["an absolute RPATH", "-Wl,-rpath,$PWD/lib", ""],
  ["LD_LIBRARY_PATH", "", "lib"],
])("a library that Java finds through %s is there, even where a volume hides its place", async (_, flags, search) => {
  const box = makerBox(`mkdir v; ${withLibrary("answer", "jdk/bin/java", flags)}`);
  if (search) box.env.LD_LIBRARY_PATH = box.path(search);
  expect(await box.make("image")).toMatchObject({ status: 0, stderr: "" });
  expect((await box.run("java", `--ro-volume v:${box.dir}`)).status).toBe(42);
});

gccTest("Java and the system's programs each keep their own library of one name", async () => {
  const rename = "-Wl,-soname,libtinfo.so.6";
  const box = makerBox(`mkdir lib; echo 'int answer() { return 42; }' | gcc -shared ${rename} -o lib/libtinfo.so.6 -xc -
    ${linkedTo("jdk/bin/java", "lib/* -Wl,-rpath,'$ORIGIN/../../lib'")}`);
  expect((await box.make("image")).status).toBe(0);
  expect(await box.sh("java; echo $?", `--ro-volume jdk:${box.dir}/lib`)).toMatchObject({ log: "42\n", errorLog: "" });
});

gccTest("a missing library stops the work, unless only windows, sound or fonts need it", async () => {
  const box = makerBox(`${withLibrary("absent", "jdk/lib/libjsound.so", "-shared")}; rm -r lib`);
  const { status, stderr } = await box.make("image");
  expect({ status, stderr }).toEqual({
    status: 0,
    stderr: expect.stringMatching(/^jbox-image: warning: .*"libabsent.so" \(for .*libjsound/),
  });
  box.host("mv jdk/lib/lib{jsound,javajpeg}.so");
  expect(await box.make("other")).toFail(73, '"libabsent.so"', "libjavajpeg.so", "LD_LIBRARY_PATH");
  expect(box.host("ls")).toBe("bin\nimage\njdk\n");
});

test.each([
  ["a link", "ln -s ../usr/share/zoneinfo/Asia/Tokyo etc/localtime"],
  ["a copy", "cp share/zoneinfo/Asia/Tokyo etc/localtime"],
])("the image has the host's time zone, where /etc/localtime is %s", async (_, setUp) => {
  const box = makerBox(`mkdir -p etc share/zoneinfo/Asia; echo seoul >share/zoneinfo/Asia/Seoul
    echo tokyo | tee share/zoneinfo/{Asia/Tokyo,posixrules}; ${setUp}`);
  const host = afterMounting("mount --bind etc /etc; mount --bind share /usr/share");
  expect((await box.make("image", host)).status).toBe(0);
  expect(box.host("cat image/etc/localtime; readlink image/etc/localtime")).toBe(
    "tokyo\n../usr/share/zoneinfo/Asia/Tokyo\n",
  );
});

test.each([
  ["mount -t tmpfs tmpfs /usr/share", /no fonts.*fonts-dejavu-core/],
  ["mount -t tmpfs tmpfs /usr/lib/locale", /no C.UTF-8 locale/],
  ["rm jdk/lib/security/cacerts", /no trust store/],
])("after %j, the image is made with a warning", async (script, warning) => {
  const { status, stderr } = await makerBox("cp /bin/true jdk/lib/libfontmanager.so").make(
    "image",
    afterMounting(script),
  );
  expect({ status, stderr }).toEqual({ status: 0, stderr: expect.stringMatching(warning) });
});

const FONTCONFIG = "/etc/fonts/fonts.conf";
const ownFonts = (script) => afterMounting(`mount --bind fonts /usr/share/fonts; ${script}`);

testWith(FONTCONFIG).each([
  [
    "DejaVuSans.ttf DejaVuSerif-Bold.ttf DejaVuSans-Oblique.ttf DejaVuSerif.ttf.otf LiberationSans-Bold.ttf a.otf",
    "DejaVuSans.ttf DejaVuSerif-Bold.ttf",
  ],
  [
    "LiberationSans-Bold.ttf LiberationMono-Regular.ttf LiberationSans-Italic.ttf A.ttf",
    "LiberationMono-Regular.ttf LiberationSans-Bold.ttf",
  ],
  ["a.ttf.txt b.TTC c.otf", "b.TTC"],
])("of the fonts %s, the image gets %s, and fontconfig's settings and cache", async (fonts, chosen) => {
  const box = makerBox(`cp /bin/true jdk/lib/libfontmanager.so; mkdir -p fonts/a; cd fonts/a; touch ${fonts}`);
  expect(await box.make("image", ownFonts(""))).toMatchObject({ status: 0, stderr: "" });
  expect(box.host("cd image; echo $(ls usr/share/fonts); ls -I conf.avail etc/fonts var/cache")).toBe(
    `${chosen}\netc/fonts:\nconf.d\nfonts.conf\n\nvar/cache:\nfontconfig\n`,
  );
});

testWith(FONTCONFIG, "gcc")(
  "where the system has no fontconfig, the prefix of Java's libraries supplies it",
  async () => {
    const box = makerBox(`${withLibrary("answer", "jdk/lib/libfontmanager.so", "-shared -Wl,-rpath,$PWD/lib")}
    cp lib/lib{answer.so,fontconfig.so.1}; mkdir -p etc/fonts share/fonts fonts; touch etc/fonts/fonts.conf{,.bak} share/fonts/DejaVuSans.ttf`);
    expect(await box.make("image", ownFonts("mount -t tmpfs tmpfs /etc/fonts"))).toMatchObject({
      status: 0,
      stderr: "",
    });
    box.host(
      "cmp lib/libfontconfig.so.1 image$PWD/lib/libfontconfig.so.1; ls image$PWD/etc/fonts/fonts.conf image/usr/share/fonts/Deja*",
    );
    expect(box.host("ls image$PWD/etc/fonts")).toBe("fonts.conf\n");
    box.host("rm lib/libfontconfig.so.1");
    expect((await box.make("other", ownFonts("mount -t tmpfs tmpfs /etc/fonts"))).stderr).toContain("no fontconfig");
  },
);

gccTest.each(["bin/jlink", "lib/jspawnhelper", "lib/server/libjvm.so", "lib/libown.so.1.20"])(
  "the libraries of %s come along",
  async (file) => {
    const box = makerBox(`mkdir jdk/lib/server; ${withLibrary("answer", `jdk/${file}`, "-Wl,-rpath,$PWD/lib")}`);
    expect((await box.make("image")).status).toBe(0);
    expect((await box.run(`/opt/java/${file}`)).status).toBe(42);
  },
);

test("the host's certificates are copied, and a host without a time zone gives an image without one", async () => {
  const box = makerBox(
    "mkdir -p etc/{ssl/certs,pki/java}; touch etc/{ssl/certs/ca-certificates.crt,pki/java/cacerts,timezone,shadow}",
  );
  expect((await box.make("image", afterMounting("mount --bind etc /etc"))).status).toBe(0);
  expect(box.host("cd image/etc; find * ! -type d | xargs")).toBe(
    "alternatives/java group jbox-image.json jbox-image.record nsswitch.conf passwd pki/java/cacerts ssl/certs/ca-certificates.crt timezone\n",
  );
});

test.each([
  ["en_US.UTF-8", "US"],
  ["de_AT.UTF-8", "AT"],
  ["pt_BR.utf8", "BR"],
])("with LANG=%s, file names are UTF-8, and Java's country is %s", async (locale, country) => {
  const result = await Box.withJava().run(
    "java -XshowSettings:properties -cp /app Probe image",
    `${APP} --env-var LANG=${locale}`,
  );
  expect(result).toMatchObject({ status: 0, log: expect.stringContaining("file: /tmp/café\n") });
  expect(result.errorLog).toContain(`user.country = ${country}\n`);
});

test("the locales that jbox-image ran in are there, although the host lacks them", async () => {
  const box = makerBox();
  const via = ["env", "LANG=zu_ZA.UTF-8@x", "LC_TIME=gd_GB", "LC_PAPER=../../../escape"];
  expect((await box.make("image", { via })).status).toBe(0);
  const { log } = await box.sh("for l in zu_ZA.UTF-8@x gd_GB cy_GB.UTF-8; do LANG=$l locale charmap; done");
  expect([log, box.host("find . -name escape")]).toEqual(["UTF-8\nUTF-8\nANSI_X3.4-1968\n", ""]);
});

testWith("/usr/share/zoneinfo/Europe/Paris")("TZ holds for native programs and for the JVM's own log", async () => {
  const script = "date -d @0 +%z; java -Xlog:gc::time -version";
  const { log } = await Box.withJava().sh(script, "--env-var TZ=Europe/Paris");
  expect(log).toMatch(/^\+0100\n\[[\d:.T-]+\+0[12]00\]/);
});

testWith("/etc/mime.types", "/etc/services")(
  "the host's os-release, services and mime.types are there, and so are the less common programs",
  async () => {
    const script =
      "cat /etc/{os-release,services,mime.types} | sha1sum; getent services ssh; type sha512sum split install chgrp groups | wc -l";
    const box = Box.withJava();
    expect((await box.sh(script)).log).toBe(box.host(script));
  },
);
