import { expect, test } from "bun:test";
import fc from "fast-check";
import { quote, shellWord } from "../../src/bytes";
import { bytes, forAll } from "../support/property";

test("a quoted string reads back as C would read it", () => {
  const decode = (_, octal, letter) =>
    octal ? String.fromCharCode(Number.parseInt(octal, 8)) : ({ n: "\n", r: "\r", t: "\t" }[letter] ?? letter);
  forAll(bytes(), (text) => {
    const inner = quote(text).slice(1, -1);
    expect(inner).toMatch(/^([^"\\]|\\.)*$/);
    expect(inner.replace(/\\(?:([0-7]{3})|(.))/g, decode)).toBe(text);
  });
});

test("printable UTF-8 stays readable, and control characters are escaped", () => {
  const shown = (text) => Buffer.from(quote(Buffer.from(text).toString("latin1")), "latin1").toString();
  expect(shown("café")).toBe('"café"');
  expect(shown("\x1b[2J\u009b\u202e")).toBe('"\\033[2J\\302\\233\\342\\200\\256"');
});

test("a shell reads any quoted directory back", () => {
  const paths = fc.sample(bytes(), { seed: 1, numRuns: 500 }).map((name) => `/${name}`);
  const script = paths.map((path) => `printf '%s\\0' ${shellWord(path)}\n`).join("");
  const words = Bun.spawnSync(["sh"], { stdin: Buffer.from(script, "latin1") }).stdout.toString("latin1");
  const trim = (path) => path.replace(/\/+$/, "");
  expect(words.split("\0").slice(0, -1).map(trim)).toEqual(paths.map(trim));
});

test.each([
  ["a/b-c_d.e:f@g=h", "a/b-c_d.e:f@g=h"],
  ["=a", "'=a'"],
  ["a b", "'a b'"],
  ["", "''"],
  ["/srv/jbox:/app", "/srv/jbox:/app"],
  ["jbox-image:x", "jbox-image\\:x"],
  ["a/b.c\x1b", `"$(printf 'a/b.c\\033')"`],
  ["a\n", `"$(printf 'a\\012/')"`],
])("for the shell, %j is written %s", (word, written) => {
  expect(shellWord(word)).toBe(written);
});

test("quoted text keeps characters of any length, and loses only the prefix of jbox's messages", () => {
  const text = Buffer.from("é€😀 /srv/jbox:/app").toString("latin1");
  expect(quote(`${text}\t\r\njbox: jbox-image:`)).toBe(`"${text}\\t\\r\\njbox\\072 jbox-image\\072"`);
});
