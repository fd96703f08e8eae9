// The launcher's resolution of paths against the kernel's, in a real sandbox, on random trees.

import { expect, test } from "bun:test";
import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import fc from "fast-check";
import { toOctal } from "../../src/bytes";
import { Layout } from "../../src/plan/layout";
import { giveToUser } from "../../tools/workspace/user";
import { Box } from "../support/box";
import { samples } from "../support/property";
import { slow } from "../support/slow";

const NAMES = ["a", "b", "\xff :,\\\n"];
const name = fc.constantFrom(...NAMES);
const steps = (...more) =>
  fc
    .array(fc.constantFrom(...NAMES, ...NAMES, "..", ...more), { minLength: 1, maxLength: 4 })
    .map((names) => names.join("/"));
const target = fc.tuple(fc.constantFrom("", "", "/"), steps(".")).map((parts) => parts.join(""));
const entry = (depth) =>
  fc.oneof(
    { weight: 1, arbitrary: fc.constant("file") },
    { weight: 3, arbitrary: fc.record({ target }) },
    { weight: 4, arbitrary: depth > 0 ? tree(depth - 1) : fc.constant([]) },
  );
const tree = (depth) => fc.uniqueArray(fc.tuple(name, entry(depth)), { selector: ([each]) => each, minLength: 2 });
const scene = fc.record({
  image: tree(2),
  volumes: fc.array(fc.record({ files: tree(1), at: fc.array(name, { minLength: 1, maxLength: 3 }) }), {
    maxLength: 2,
  }),
  paths: fc.array(steps(), { minLength: 40, maxLength: 40 }),
});

const raw = (path) => Buffer.from(path, "latin1");
const word = (text) => `$'${toOctal(text)}'`;

/** Each file and directory gets a mark that holds its path on the host. */
function plant(directory, entries) {
  mkdirSync(raw(directory), { recursive: true });
  writeFileSync(raw(`${directory}/mark`), raw(directory));
  for (const [each, content] of entries) {
    const path = `${directory}/${each}`;
    if (content === "file") writeFileSync(raw(path), raw(path));
    else if (content.target) symlinkSync(raw(content.target), raw(path));
    else plant(path, content);
  }
}

// The shell only opens each path, so the kernel alone resolves it.
const ASK = `for path; do
  if { exec 3<"$path"; } 2>/error; then
    readlink -z /proc/self/fd/3; cat /proc/self/fd/3/mark 2>/dev/null || cat <&3 2>/dev/null; printf '\\0'
  else printf '\\0%s\\0' "$(</error)"; fi
done`;

test(
  slow("on 60 generated trees, the layout finds the file that the kernel finds, and loops and files block both"),
  async () => {
    const seen = { found: 0, inVolume: 0, loop: 0, file: 0, refused: 0 };
    for (const { image, volumes, paths } of samples(scene, 60)) {
      const box = new Box("mv image toolbox; mkdir image; cp -P toolbox/{bin,lib,lib64} image");
      plant(box.path("image"), image);
      const mounts = volumes.map(({ files, at }, index) => {
        plant(box.path(`v${index}`), files);
        return { source: box.path(`v${index}`), destination: `/${at.join("/")}` };
      });
      giveToUser(box.dir);
      const layout = new Layout(box.path("image"), mounts);
      const asked = [...mounts.map(({ destination }) => destination), ...paths.map((path) => `/${path}`)];
      const predicted = asked.map((path) => layout.resolve(path));
      const flags = mounts.map(
        ({ source, destination }) => `--rw-volume ${word(`${source}:${destination.replace(/[\\:]/g, "\\$&")}`)}`,
      );
      const command = `jbox --image-basedir image --sandbox-dir run --ro-volume toolbox/usr:/usr ${flags.join(" ")} bash -c "$0" -`;
      const result = await box.start(["bash", "-c", `${command} ${asked.map(word).join(" ")}`, ASK]).result;
      if (result.status !== 0) {
        expect([90, 91, 93]).toContain(result.status);
        expect(existsSync(box.path("run"))).toBe(false);
        seen.refused++;
        continue;
      }
      const answers = readFileSync(box.path("run/upper/rw-data/logs/stdout.log"), "latin1").split("\0");
      predicted.forEach((location, index) => {
        const [path, text] = answers.slice(2 * index);
        const context = { image, mounts, volumes, asked: asked[index] };
        const mount = layout.mountOver(location);
        const hostPath = mount === location.within ? location.hostPath : mount.source;
        // A mount point that jbox has created has no mark.
        if (!path) {
          seen[checkObstacle(text, { ...context, ...location })]++;
          return;
        }
        expect({ ...context, path: location.path, mark: text && hostPath }).toEqual({ ...context, path, mark: text });
        seen[mount ? "inVolume" : "found"]++;
      });
    }
    expect(Math.min(...Object.values(seen))).toBeGreaterThan(5);
    expect(seen.refused).toBeLessThan(30);
  },
);

test("a destination may pass through as many symlinks as the kernel follows, and no more", async () => {
  const box = Box.withImage("mkdir v image/41; touch v/mark; for n in {0..40}; do ln -s $((n + 1)) image/$n; done");
  expect((await box.run("ls /1/", "--ro-volume v:/1")).log).toBe("mark\n");
  expect((await box.run("ls /0/")).errorLog).toContain("Too many levels");
  expect(await box.run("true", "--ro-volume v:/0")).toFail(93, "a symlink loop");
});

/** `error` is what the kernel has said of a path. Returns the kind of obstacle. */
function checkObstacle(error, location) {
  if (/levels/.test(error)) {
    expect(location).toMatchObject({ obstacle: "is a symlink loop" });
    return "loop";
  }
  if (/Not a dir/.test(error)) expect(location).toMatchObject({ obstacle: "is not a directory" });
  return "file";
}
