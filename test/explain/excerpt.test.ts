import { expect, test } from "bun:test";
import { excerpt } from "../../src/explain/excerpt";
import { bytes, forAll } from "../support/property";

const frames = (name, length) => Array.from({ length }, (_, n) => `\tat ${name}.call${n}(A.java:1)`);
const noise = (length) => Array.from({ length }, (_, n) => `line ${n}`);
const chosen = (...lines) =>
  excerpt(lines.flat().join("\n"))
    .match(/(?<=^ {2}\| ).*/gm)
    .map((line) => line.replace("    ", "\t"));

test.each(['Exception in thread "main" Oops: why', "java.io.IOException", "org.a.B$Failed: why", "MyError: why"])(
  "%j is shown with its first frames",
  (head) => {
    expect(chosen(noise(20), "a.Earlier: x", frames("Old", 30), head, frames("New", 30))).toEqual([
      head,
      ...frames("New", 9),
    ]);
  },
);

test("what follows a trace is shown with it, and a trace that is long past is not", () => {
  expect(chosen("a.B: why", frames("A", 30), noise(7))).toEqual(["a.B: why", ...frames("A", 2), ...noise(7)]);
  expect(chosen("a.B: why", frames("A", 30), noise(10))).toEqual(noise(10));
});

test("of many causes, the exception and the deepest causes are shown", () => {
  const causes = noise(12).map((line) => `Caused by: a.B: ${line}`);
  const trace = causes.flatMap((cause) => [cause, ...frames("A", 2), "\t... 9 more"]);
  expect(chosen("a.B: why", frames("A", 3), trace)).toEqual(["a.B: why", ...causes.slice(3)]);
});

test("a long message does not push the exception out", () => {
  expect(chosen("a.B: why", noise(30), frames("A", 30))[0]).toBe("a.B: why");
});

test("line ends make no difference", () => {
  const lines = ["a.B", ...frames("A", 30)];
  for (const text of [lines.join("\r\n"), `${lines.join("\n\n")}\n`])
    expect(excerpt(text)).toBe(excerpt(lines.join("\n")));
});

test("any bytes give ten lines at most, each with the margin and with nothing that steers a terminal", () => {
  forAll(bytes(), bytes(), (a, b) => {
    const text = Buffer.from(excerpt(`${a}\n${b}`.repeat(9)), "latin1").toString();
    expect(text).toMatch(/^( {2}\| [^\p{C}\ufffd]*\n){0,10}$/u);
  });
});

test.each([
  'Exception in thread "main" a.Bad: invalid',
  "java.lang.IllegalStateException: invalid",
  "org.a.B$Failed: invalid",
])("%j stays above a message whose lines look like exceptions", (head) => {
  for (const form of ["db.key%: missing", "db.Key%: missing", "a.Key%Error", "Caused by: %"].slice(
    0,
    head.includes("Exception") ? 4 : 2,
  )) {
    const message = noise(12).map((_, n) => form.replace("%", n));
    expect(
      chosen(noise(20), "db.url: x", head, message, frames("A", 5), "Caused by: a.C: x", "db.D: y", frames("C", 2))[0],
    ).toBe(head);
  }
});

test("frames without a head are shown as any other last lines", () => {
  expect(chosen(noise(20), frames("A", 3))).toEqual([...noise(20).slice(13), ...frames("A", 3)]);
});

test("blank lines are dropped, and only a line above the limit is cut", () => {
  expect(excerpt(` \t\n${"x".repeat(400)}\n${"y".repeat(401)}`)).toBe(
    `  | ${"x".repeat(400)}\n  | ${"y".repeat(400)}...\n`,
  );
  expect(excerpt("\n")).toBe("");
});

test.each([
  "see Exception in thread x",
  "see a.BException: x",
  "a.BException thrown",
  "see a.B: x",
  "a.B thrown",
  "a.b: x",
  "B: x",
])("%j is not taken for an exception", (line) => {
  expect(chosen(line, noise(12), frames("A", 2))).toEqual([...noise(12).slice(4), ...frames("A", 2)]);
});

test.each([
  ["    at a.B.c", true],
  ["\t... 12 more", true],
  ["at a.B.c", false],
  ["  look at a.B.c", false],
  ["  ... and more", false],
])("%j counts as a frame: %p", (line, isFrame) => {
  expect(chosen("a.B: why", noise(12), line)[0] === "a.B: why").toBe(isFrame);
});

test("a suppressed exception belongs to its trace, and the trace's last frame may be the tenth line from the end", () => {
  expect(chosen("a.B: why", frames("A", 9), "\tSuppressed: a.CError: x", frames("C", 9))[0]).toBe("a.B: why");
  expect(chosen("a.B: why", frames("A", 9), noise(9))).toEqual(["a.B: why", ...noise(9)]);
  expect(chosen(noise(3), "a.B: why", frames("A", 2))).toEqual([...noise(3), "a.B: why", ...frames("A", 2)]);
  expect(chosen("a.Old: x", frames("A", 2), "see Caused by: x", "a.B: why", frames("A", 12))[0]).toBe("a.B: why");
});
