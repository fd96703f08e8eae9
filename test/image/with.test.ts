// What --with brings of software that is in no package. packages.test.ts has the rest.

import { expect, test } from "bun:test";
import { run } from "../../tools/shell";
import { afterMounting, Box } from "../support/box";
import { commandsIn } from "../support/hints";
import { linkedTo, makerBox, script, withLibrary } from "../support/maker";
import { has, testWith } from "../support/needs";
import { slow } from "../support/slow";

const gccTest = testWith("gcc");
const FINDS_ITS_DATA = ["#!/bin/sh", 'cat "$(dirname "$0")/../share/data"'];

gccTest("a program comes with its libraries and interpreters, and is found by its name", async () => {
  const box =
    makerBox(`${withLibrary("answer", "bin/tool", "-Wl,-rpath,'$ORIGIN/../lib'")}; cp bin/tool bin/sort; cp bin/tool other
    echo '#!/usr/bin/env tool' >script; echo '#!'$PWD/bin/tool >direct; chmod +x script direct; touch bin/private; mkdir v`);
  box.env.PATH = `${box.path("bin")}:${box.env.PATH}`;
  const { status, stderr } = await box.make(
    "--with ./script --with=./direct image --with bin/sort --with jdk/bin/java",
  );
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  const commands = "for each in script direct sort tool; do $each; echo $?; done; readlink -f /usr/bin/java";
  expect((await box.sh(commands)).log).toBe("0\n0\n42\n42\n/opt/java/bin/java\n");
  expect(box.host("ls image$PWD/bin")).toBe("sort\ntool\n");
  // As in earlier releases, the program is in /usr/bin, and runs where a volume hides its place.
  expect((await box.run("/usr/bin/tool", `--ro-volume v:${box.dir}`)).status).toBe(42);
  box.host("rm -r lib");
  expect(await box.make("new --with tool")).toFail(73, '"libanswer.so"');
});

test.each([
  "#!/usr/bin/env tac",
  "#! /usr/bin/env \t-S  tac -s ,",
  "#!/bin/env -Stac",
  "#!/usr/bin/env -S -u A B=c tac",
  "#!/usr/bin/env /usr/bin/tac",
])("a script with %j runs", async (line) => {
  const box = makerBox(script("script", line));
  expect((await box.make("image --with ./script")).status).toBe(0);
  expect(await box.run("script")).toMatchObject({ status: 0, log: box.host("./script") });
});

test.each(["#!/usr/bin/env absent", "#!/usr/bin/env sh\r", "#!/bin/sh\r"])(
  "a script with %j is refused",
  async (line) => {
    expect(await makerBox(script("script", line)).make("image --with ./script")).toFail(
      72,
      /its interpreter "(absent|.*sh\\r)"/,
    );
  },
);

test.each(["#!/usr/bin/env -S java --source 17", "#!/usr/bin/java --source 17"])(
  slow("a script with %j runs, and so does java"),
  async (line) => {
    const box = makerBox(
      script("hello", line, 'class H { public static void main(String[] a) { System.out.print("hi"); } }'),
      "real",
    );
    expect((await box.make("image --with ./hello --with javac")).status).toBe(0);
    expect((await box.sh("hello; java -version && javac -version >&2")).status).toBe(0);
    expect(box.read("run1/upper/rw-data/logs/stdout.log")).toBe("hi");
  },
);

test("a program that has the name of a JDK's tool gets that name, and a second one gets a note", async () => {
  const box = makerBox(
    `cp /bin/true jdk/bin/jar; ${script("p1/jar", "#!/bin/sh", "echo one")}\n${script("p2/jar", "#!/bin/sh", "echo two")}`,
  );
  const { stderr } = await box.make("image --with p1/jar --with p2/jar");
  expect(stderr).toContain(`so call "${box.path("p2/jar")}" by its path`);
  expect((await box.sh(`jar; ${box.path("p2/jar")}`)).log).toBe("one\ntwo\n");
});

test(slow("a JDK's tool that the image's Java lacks is refused"), async () => {
  const box = makerBox("", "real");
  expect(await box.make(`image --modules java.base --with ${box.env.JAVA_HOME}/bin/javac`)).toFail(
    72,
    'has no "javac"',
  );
});

gccTest("a directory comes whole, with its symlinks and the libraries of its programs and plugins", async () => {
  const box =
    makerBox(`mkdir -p sw/1.2/{bin,share,plugins} outside/dir; ln -s 1.2 sw/current; echo data >sw/1.2/share/data
    ${script("sw/1.2/bin/tool", ...FINDS_ITS_DATA)}\n${script("sw/1.2/bin/reverse", "#!/usr/bin/tac")}
    ${withLibrary("answer", "sw/1.2/bin/native", "-Wl,-rpath,$PWD/lib")}; ${withLibrary("plug", "sw/1.2/plugins/p.so", "-shared -Wl,-rpath,$PWD/lib")}
    echo outer | tee outside/{file,unnamed,dir/file}; cd sw/1.2; mkfifo fifo
    ln -s share/data inner; ln -s $OLDPWD/outside/file file; ln -s ../../outside/dir dir; ln -s /later dangling; ln -s /dev/null null; ln -s loop loop`);
  const { status, stderr } = await box.make("image --with sw/current --with sw/current/bin/tool");
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  const look = `tool; cd ${box.dir}/sw/current; bin/native; echo $?; cat inner file null; ls dir; echo now >/later; cat dangling; bin/reverse`;
  expect(await box.sh(look)).toMatchObject({ log: "data\n42\ndata\nouter\nnow\n#!/usr/bin/tac\n", errorLog: "" });
  expect(box.host("cd image$PWD; ls lib outside; find sw -type l | wc -l; find . -lname '/*'")).toBe(
    "lib:\nlibanswer.so\nlibplug.so\n\noutside:\ndir\nfile\n7\n",
  );
  // The directory that a symlink leads to is empty, until a run has shown that it is needed.
  if (!has("strace")) return;
  // No directory that holds the user's home counts as an installation.
  box.env.HOME = box.path("run1");
  box.host(
    commandsIn(await box.jboxRun(["--missing", "image", "sh", "-c", 'cat "$0"/sw/current/dir/file', box.dir]))[0],
  );
  expect((await box.jboxRun(`image-2 cat ${box.dir}/sw/current/dir/file`)).stdout).toBe("outer\n");
});

gccTest("any other file comes at its path, with its libraries", async () => {
  const box =
    makerBox(`${withLibrary("answer", "libjna.so.1.0", "-shared -Wl,-rpath,$PWD/lib")}; ln -s libjna.so.1.0 libjna.so.1
    echo realm >krb5.conf; chmod +x krb5.conf; ${withLibrary("lost", "libbroken.so", "-shared")}; rm lib/liblost.so; mkdir d; cp libbroken.so d`);
  expect(await box.make("image --with ./libjna.so.1 --with ./krb5.conf")).toMatchObject({ status: 0, stderr: "" });
  expect(box.host("cd image$PWD; cat krb5.conf; readlink libjna.so.1; ls lib")).toBe(
    "realm\nlibjna.so.1.0\nlibanswer.so\n",
  );
  // Neither file is a program, so neither gets a wrapper.
  expect(box.has("image/usr/local")).toBe(false);
  expect(await box.make("new --with ./libbroken.so")).toFail(73, '"liblost.so"');
  expect(await box.make("new --with ./d")).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/warning: the host lacks "liblost/),
  });
});

gccTest.each(["./d", "d/ld-linux.so.user", "d/musl.user", "jdk/bin/java"])(
  "with %s, a loader that a file names is not run on the host",
  async (what) => {
    const box =
      makerBox(`mkdir d; echo 'int creat(); int main() { creat("'$PWD'/ran", 0644); }' | gcc -static -o d/ld-linux.so -xc -
      cp d/ld-linux.so musl; echo 'int main() {}' >main.c; for loader in d/ld-linux.so musl; do gcc -o d/$(basename $loader).user -Wl,-I$PWD/$loader main.c; done`);
    if (what === "jdk/bin/java")
      box.host("cp d/ld-linux.so.user jdk/bin/java; cp d/ld-linux.so.user jdk/lib/libjava.so");
    // That loader starts no program, so a Java that names it fails its trial run.
    expect((await box.make(`image --with ${what}`)).status).toBe(what === "jdk/bin/java" ? 78 : 0);
    expect(box.has("ran")).toBe(false);
  },
);

gccTest.each(["audit", "depaudit"])("a library that a file names with --%s is not run on the host", async (flag) => {
  const box =
    makerBox(`mkdir d; echo 'int creat(); __attribute__((constructor)) void f() { creat("'$PWD'/ran", 0644); }' |
    gcc -shared -o audit.so -xc -; echo 'int main() {}' | gcc -o d/tool -Wl,--${flag}=$PWD/audit.so -xc -`);
  const { status, stderr } = await box.make("image --with ./d");
  expect([status, stderr, box.has("ran")]).toEqual([0, expect.stringContaining("could run its audit library"), false]);
});

gccTest("a library that is needed by its path comes along", async () => {
  const box = makerBox(`${withLibrary("answer", "bin/tool")}; ${linkedTo("jdk/bin/java", "$PWD/lib/libanswer.so")}`);
  expect((await box.make("image")).status).toBe(0);
  expect((await box.run("java")).status).toBe(42);
});

gccTest("a library from LD_LIBRARY_PATH is found although a system program has its name", async () => {
  const box =
    makerBox(`mkdir lib; echo 'int answer() { return 42; }' | gcc -shared -Wl,-soname,libtinfo.so.6 -o lib/libtinfo.so.6 -xc -
    ${linkedTo("jdk/bin/java", "lib/*")}; cp jdk/bin/java tool`);
  const { status, stdout } = await box.startMaking("image --with ./tool", {
    via: ["env", "LD_LIBRARY_PATH=/absent:lib"],
  }).result;
  expect((await box.make("--check image")).status).toBe(0);
  expect({ status, stdout }).toEqual({
    status: 0,
    stdout: expect.stringContaining(` LD_LIBRARY_PATH=${box.path("lib")} `),
  });
  expect((await box.jboxRun(`image ${box.path("tool")}`)).status).toBe(42);
  expect(await box.sh("java; echo $?; tool; echo $?")).toMatchObject({ log: "42\n42\n", errorLog: "" });
});

testWith("root")("the hint for another user's software brings it into an image", async () => {
  const box = makerBox(
    `mkdir -p sw/share; echo data >sw/share/data; ln -s none sw/dangling; ${script("sw/bin/tool", ...FINDS_ITS_DATA)}`,
  );
  run(["chown", "-hR", "0:0", box.path("sw")]);
  box.host(commandsIn(await new Box().run("true", `--ro-volume ${box.path("sw")}:/sw`))[1]);
  box.host("mv new-image image");
  expect((await box.run(box.path("sw/bin/tool"))).log).toBe("data\n");
});

gccTest("Java's newer libstdc++ from LD_LIBRARY_PATH needs no variable in the image", async () => {
  const box =
    makerBox(`mkdir lib; echo 'int answer() { return 42; }' | gcc -shared -Wl,-soname,libstdc++.so.6 -o lib/libstdc++.so.6 -xc -
    ${linkedTo("jdk/bin/java", "lib/*")}`);
  expect(await box.make("image", { via: ["env", "LD_LIBRARY_PATH=lib/"] })).toMatchObject({ status: 0, stderr: "" });
  expect((await box.run("/opt/java/bin/java")).status).toBe(42);
});

gccTest("a program finds a library of the runtime's through LD_LIBRARY_PATH", async () => {
  const box = makerBox(`${withLibrary("jvm", "tool")}; mv lib jdk/lib/server`);
  expect((await box.make("image --with ./tool", { via: ["env", "LD_LIBRARY_PATH=jdk/lib/server"] })).status).toBe(0);
  expect((await box.run("tool")).status).toBe(42);
});

test("--with java leaves a version manager's wrapper out", async () => {
  const box = makerBox(script("shims/java", "#!/bin/sh", "exit 9"));
  box.env.PATH = `${box.path("shims")}:${box.env.PATH}`;
  expect(await box.make("image --with java")).toMatchObject({ status: 0, stderr: "" });
  expect((await box.run("java")).status).toBe(0);
});

test("software that the host keeps in /opt/java comes along, and another Java's files stay out of the runtime", async () => {
  const box =
    makerBox(`mkdir -p opt/java/tool jvm/default-java/lib; echo data >opt/java/tool/data; touch jvm/default-java/lib/tools.jar
    ln -s /usr/lib/jvm/default-java/lib/tools.jar opt/java/tool`);
  const host = afterMounting("mount --bind opt /opt; mount --bind jvm /usr/lib/jvm");
  expect(await box.make("image --with /opt/java/tool", host)).toMatchObject({ status: 0, stderr: "" });
  expect([(await box.run("cat /opt/java/tool/data")).log, box.has("image/opt/java/lib/tools.jar")]).toEqual([
    "data\n",
    false,
  ]);
});
