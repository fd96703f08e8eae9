// The image maker's small decisions, one at a time.
import { expect, test } from "bun:test";
import { mkdirSync, mkdtempSync, readFileSync } from "node:fs";
import fc from "fast-check";
import { minJavaOf, parseRelation } from "../../src/image/inspect/databases";
import { defaultDirectory, describeMissing, parseListing } from "../../src/image/inspect/loader";
import { filesBelow } from "../../src/image/inspect/walk";
import { parseImageRequest } from "../../src/image/request";
import { Mirror } from "../../src/image/select/mirror";
import { ImagePlan, ORIGINS } from "../../src/image/select/plan";
import { addRuntime } from "../../src/image/select/runtime";
import { parseProperties } from "../../src/image/select/security";
import { writeImage } from "../../src/image/write/write";
import { run } from "../../tools/shell";
import { samples } from "../support/property";
import { sharedDirectory } from "../support/shared";

/** A new directory, in which a script has run, with an empty `image` in it. */
function prepared(script = "") {
  const cwd = mkdtempSync(`${sharedDirectory()}/parts-`);
  run(["bash", "-ec", script], { cwd });
  mkdirSync(`${cwd}/image`);
  const plan = new ImagePlan();
  return [cwd, new Mirror(plan, "named"), () => writeImage(plan, `${cwd}/image`)];
}

const listing = (cwd) =>
  run(["sh", "-c", "find . ! -type d -printf '%P %y\\n' | LC_ALL=C sort"], { cwd }).trim().split("\n");

test("a loader's listing gives the libraries that are found, missing or too old, by name or by path", () => {
  const output = [
    "/jdk/a.so: /lib/libstdc++.so.6: version `GLIBCXX_9' not found (required by /jdk/a.so)",
    ...["\tlinux-vdso.so.1 (0x7f)", "\tlibz.so.1 => /my lib/libz.so.1 (0x00007f12)", "\tlibx.so => not found"],
    ...[
      "\t/lib64/ld.so.2 => /usr/lib64/ld.so.2 (0x7f)",
      "\t/lib64/ld.so.2 (0x7f)",
      "\tstatically linked",
      "x\tliby.so => not found",
    ],
  ];
  const libraries = parseListing(output.join("\n"), "a.so");
  expect(libraries.map(({ name, path }) => [name, path])).toEqual([
    ["libstdc++.so.6 with GLIBCXX_9", undefined],
    ["libz.so.1", "/my lib/libz.so.1"],
    ["libx.so", undefined],
    ["/lib64/ld.so.2", "/usr/lib64/ld.so.2"],
    ["/lib64/ld.so.2", "/lib64/ld.so.2"],
  ]);
  expect(describeMissing([libraries[2], { ...libraries[2], user: "b.so" }, libraries[1]])).toBe(
    '"libx.so" (for "a.so"), "libz.so.1" (for "a.so")',
  );
});

test("the default directory is one that the loader searches by itself", () => {
  const libc = parseListing(run(["ldd", "/bin/sh"]), "").find(({ name }) => name === "libc.so.6");
  expect(run(["realpath", `${defaultDirectory()}/libc.so.6`])).toBe(run(["realpath", libc.path]));
});

test("the words give a directory, modules and programs", () => {
  expect(parseImageRequest(["--modules", " a.b,\tc\r\n", "--with", "x-y", "--modules=d", "--", "-i"])).toEqual({
    directory: "-i",
    modules: ["a.b", "c", "d"],
    named: ["x-y"],
    isCheck: false,
  });
});

test("a runtime's copy lacks just the parts that are not for running", () => {
  const dropped = "demo doc docs include jmods man sample src.zip lib/src.zip javafx-src.zip";
  const [cwd, image, write] = prepared(`mkdir -p jdk/lib; cd jdk; touch ${dropped} lib/include manual`);
  addRuntime(image.plan, { home: `${cwd}/jdk`, owns: () => true });
  write();
  expect(listing(`${cwd}/image/opt/java`)).toEqual(["lib/include f", "manual f"]);
});

test("within one origin the first entry keeps a path, and a second copy is a hard link", () => {
  const [cwd, image, write] = prepared("echo one >a; ln a same; echo two >b");
  image.copy(`${cwd}/a`, "/a");
  image.copy(`${cwd}/same`, "/x/y/../z");
  image.copy(`${cwd}/b`, "/a");
  image.symlink("/x/z", "/b");
  image.symlink("/x/up", "/../..");
  image.text("/x/up/../../w", "inside");
  write();
  expect(listing(`${cwd}/image`)).toEqual(["a f", "w f", "x/up l", "x/z f"]);
  expect(run(["sh", "-c", "cat a; stat -c %h a; readlink x/up"], { cwd: `${cwd}/image` })).toBe("one\n2\n..\n");
});

test("on random trees of symlinks, each path that the host resolves means the same in the image", () => {
  const name = fc.constantFrom("a", "b", "c", "f", "l", "m", "n", "..");
  const path = fc.array(name, { minLength: 1, maxLength: 3 }).map((names) => names.join("/"));
  const link = fc.tuple(
    fc.constantFrom(".", "a", "a/b", "c"),
    fc.constantFrom("l", "m", "n"),
    fc.constantFrom("", "$PWD/"),
    path,
  );
  const read = (file) => (Bun.spawnSync(["test", "-f", file]).success ? readFileSync(file, "utf8") : undefined);
  let compared = 0;
  for (const links of samples(fc.array(link, { minLength: 12, maxLength: 20 }), 25)) {
    const making = links.map(([place, last, start, target]) => `ln -sfn ${start}${target} ${place}/${last}`);
    const [cwd, image, write] = prepared(
      `mkdir -p 1/2/3/t/{a/b,c}; cd 1/2/3/t; for d in . a a/b c ..; do echo $d >$d/f; done; ${making.join(";")}`,
    );
    const paths = links.flatMap(([place, last]) =>
      [last, `${last}/f`].map((end) => `${cwd}/1/2/3/t/${place}/${end}`).filter(read),
    );
    for (const each of paths) image.bring(each);
    write();
    for (const each of paths) {
      expect([each, read(`${cwd}/image${each}`)]).toEqual([each, read(each)]);
      expect(image.plan.resolve(each)).toBe(run(["realpath", each]).trim());
      compared++;
    }
    expect(run(["find", `${cwd}/image`, "-lname", "/*", "-o", "-xtype", "l"])).toBe("");
  }
  expect(compared).toBeGreaterThan(30);
});

test.each([
  ["libc.so.6()(64bit)", [["libc.so.6()(64bit)"]]],
  ["(mvn(a:b) or (c or d))", [["mvn(a:b)", "c", "d"]]],
  ["(a and b)", [["a"], ["b"]]],
  ["(a if b)", []],
])("RPM's relation %s needs %j", (text, wanted) => {
  expect(parseRelation(text)).toEqual(wanted);
});

test("a properties file reads the same however it is saved", () => {
  const clean = ["# include x", "include /a b", "key=one two", "! no", "other:c\\:d", "last = \\", "   end"].join("\n");
  const wanted = [
    ["include", "/a b"],
    ["key", "one two"],
    ["other", "c:d"],
    ["last", "end"],
  ];
  const saved = [
    clean,
    `${clean.replaceAll("\n", "\r\n")}\r\n`,
    `\xef\xbb\xbf${clean}`,
    clean.replace(/^/gm, "\t").replace("two", "two \t"),
  ];
  for (const text of saved) expect(parseProperties(text)).toEqual(wanted);
});

test("a walk lists files and symlinks to files in order, and enters no symlink", () => {
  const [cwd] = prepared("mkdir -p t/d; cd t; touch z m a d/f; ln -s a l; ln -s d e; ln -s none n; mkfifo p");
  expect(filesBelow(`${cwd}/t`).map((path) => path.slice(cwd.length + 3))).toEqual(["a", "d/f", "l", "m", "z"]);
  expect(filesBelow(`${cwd}/absent`)).toEqual([]);
});

test("the origin that ranks highest gets a path, in whatever order the entries come", () => {
  for (const origins of samples(fc.shuffledSubarray([...ORIGINS], { minLength: 1 }), 50)) {
    const plan = new ImagePlan();
    for (const origin of origins) new Mirror(plan, origin).text("/a/b", origin);
    expect(plan.get("/a/b").text).toBe(ORIGINS.find((origin) => origins.includes(origin)));
  }
});

test("a directory stays, and so does a symlink through which an entry has been placed", () => {
  const plan = new ImagePlan();
  const [low, high] = [new Mirror(plan, "package"), new Mirror(plan, "named")];
  for (const name of ["/used", "/unused"]) low.symlink(name, "/real");
  low.text("/used/file", "kept");
  for (const name of ["/used", "/unused", "/real"]) high.text(name, "new");
  expect(["/used/file", "/unused"].map((path) => plan.get(path).text)).toEqual(["kept", "new"]);
});

test.each([
  ["default-jre-headless (>= 2:1.17) | java17-runtime-headless", 17],
  ["default-jre | java21-runtime", 0],
  ["java21-runtime | java11-runtime, libc6 (>= 2.34)", 11],
  ["openjdk-21-jre-headless", 21],
  ["java-headless >= 1:21", 21],
  ["java-1.8.0-openjdk-headless  ", 8],
  ["java-25-headless", 25],
  ["openjdk >=21,<22", 21],
  ["openjdk 17.*", 17],
  ["openjdk <12", 0],
  ["java-common (>= 99), javapackages-tools >= 50, java-wrappers", 0],
])("the dependencies %j need Java %d", (text, wanted) => {
  expect(minJavaOf(text.split(", ").map((each) => each.split("|")))).toBe(wanted);
});

test.each([
  ["/usr/lib64/libc-2.28.so", "/usr/lib64"],
  ["/usr/lib/x86_64-linux-gnu/libc.so.6", "/usr/lib/x86_64-linux-gnu"],
  ["/lib64/glibc-hwcaps/x86-64-v3/libc.so.6", "/lib64"],
  ["/nix/store/glibc/lib/libc.so.6", "/usr/lib"],
])("with the C library at %s, the loader's default directory is %s", (path, directory) => {
  const line = (file) => `7f0000000000-7f0000001000 r--p 00000000 fd:00 42    ${file}\n`;
  expect(defaultDirectory(line("/opt/libcap.so.2") + line(path))).toBe(directory);
});
