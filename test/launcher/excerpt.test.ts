import { expect, test } from "bun:test";
import { excerpt } from "../../src/launcher/excerpt";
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
