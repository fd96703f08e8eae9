// The image maker's small decisions, one at a time.
import { expect, test } from "bun:test";
import { mkdirSync, mkdtempSync, readlinkSync } from "node:fs";
import { Image } from "../../src/image/image";
import { defaultDirectory, describeMissing, parseLdd } from "../../src/image/libraries";
import { parseImageRequest } from "../../src/image/request";
import { copyRuntime } from "../../src/image/runtime";
import { filesBelow } from "../../src/image/walk";
import { run } from "../../tools/shell";
import { sharedDirectory } from "../support/shared";

/** A new directory, in which a script has run, with an empty `image` in it. */
function prepared(script = "") {
  const cwd = mkdtempSync(`${sharedDirectory()}/parts-`);
  run(["bash", "-ec", script], { cwd });
  mkdirSync(`${cwd}/image`);
  return [cwd, new Image(`${cwd}/image`)];
}

const listing = (cwd) =>
  run(["sh", "-c", "find . ! -type d -printf '%P %y\\n' | LC_ALL=C sort"], { cwd }).trim().split("\n");

test("ldd's output gives the libraries that are found, missing or too old, and not the loader", () => {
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
  const libraries = parseLdd(output.join("\n"), "a.so");
  expect(libraries.map(({ name, path }) => [name, path])).toEqual([
    ["libstdc++.so.6 with GLIBCXX_9", undefined],
    ["libz.so.1", "/my lib/libz.so.1"],
    ["libx.so", undefined],
  ]);
  expect(describeMissing([libraries[2], { ...libraries[2], user: "b.so" }, libraries[1]])).toBe(
    '"libx.so" (for "a.so"), "libz.so.1" (for "a.so")',
  );
});

test("the default directory is one that the loader searches by itself", () => {
  const libc = parseLdd(run(["ldd", "/bin/sh"]), "").find(({ name }) => name === "libc.so.6");
  expect(run(["realpath", `${defaultDirectory()}/libc.so.6`])).toBe(run(["realpath", libc.path]));
});

test("the words give a directory, modules and programs", () => {
  expect(parseImageRequest(["--modules", " a.b,\tc\r\n", "--with", "x-y", "--modules=d", "--", "-i"])).toEqual({
    directory: "-i",
    modules: ["a.b", "c", "d"],
    programs: ["x-y"],
  });
});

test("a runtime's copy lacks just the parts that are not for running", () => {
  const dropped = "demo doc docs include jmods man sample src.zip lib/src.zip javafx-src.zip";
  const [cwd, image] = prepared(
    `mkdir -p jdk/lib jdk/conda-meta; cd jdk; touch ${dropped} lib/include manual conda-meta/{my-openjdk-8.json,openjdk-8.json~,openjdk-x.json}`,
  );
  copyRuntime(image, `${cwd}/jdk`);
  expect(listing(`${cwd}/image/opt/java`).filter((line) => !line.startsWith("conda-meta"))).toEqual([
    "lib/include f",
    "manual f",
  ]);
});

test("the first to claim a path keeps it, and a file that is shared again becomes a link to its first copy", () => {
  const [cwd, image] = prepared("echo one >a; ln a same; echo two >b");
  image.share(`${cwd}/a`, "/bin/a");
  for (const path of ["/usr/bin/a", "/x/y/../z", "/w"]) image.share(`${cwd}/same`, path);
  image.share(`${cwd}/b`, "/bin/a");
  image.share(`${cwd}/b`, "/b");
  image.copy(`${cwd}/b`, "/w");
  image.link("/b", "/w");
  expect(listing(image.root)).toEqual(["b f", "usr/bin/a f", "w l", "x/z l"]);
  expect(["w", "x/z"].map((path) => readlinkSync(`${image.root}/${path}`))).toEqual(["usr/bin/a", "../usr/bin/a"]);
  expect(run(["cat", "w", "b"], { cwd: image.root })).toBe("one\ntwo\n");
});

test("a walk lists files and links to files in order, and enters no link", () => {
  const [cwd] = prepared("mkdir -p t/d; cd t; touch z m a d/f; ln -s a l; ln -s d e; ln -s none n; mkfifo p");
  expect(filesBelow(`${cwd}/t`).map((path) => path.slice(cwd.length + 3))).toEqual(["a", "d/f", "l", "m", "z"]);
  expect(filesBelow(`${cwd}/absent`)).toEqual([]);
});
