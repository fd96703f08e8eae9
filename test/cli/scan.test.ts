import { expect, test } from "bun:test";
import fc from "fast-check";
import { FLAGS } from "../../src/cli/flags";
import { parseRequest } from "../../src/cli/request";
import { scan as scanAny } from "../../src/cli/scan";
import { Failure } from "../../src/failure";
import { bytes, forAll } from "../support/property";
import { refusalOf } from "../support/refusal";

const scan = (words) => scanAny(words, FLAGS, true);
const spellings = Object.keys(FLAGS).map((name) => `--${name}`);
const anyWord = fc.oneof(bytes(), fc.constantFrom(...spellings, "--", "--help", "a:/b", "A=b"));
const flags = fc.array(
  fc.record({
    name: fc.constantFrom("ro-volume", "rw-volume", "env-var"),
    value: bytes().filter((value) => value !== "--" && !spellings.includes(value.split("=")[0])),
    attached: fc.boolean(),
  }),
);
const wordsOf = (given) =>
  given.flatMap(({ name, value, attached }) => (attached ? [`--${name}=${value}`] : [`--${name}`, value]));

test("values come back in order, whether or not they are attached with =", () => {
  forAll(flags, (given) => {
    const expected = [...Map.groupBy(given, ({ name }) => name)].map(([name, all]) => [name, all.map((f) => f.value)]);
    expect([...scan([...wordsOf(given), "java"]).values]).toEqual(expected);
  });
});

test("everything from the first argument that is not a flag goes to the program", () => {
  const program = bytes().filter((word) => !word.startsWith("-"));
  forAll(flags, program, fc.array(anyWord), (given, name, rest) => {
    expect(scan([...wordsOf(given), name, ...rest]).operands).toEqual([name, ...rest]);
  });
});

test("everything after -- is the program's", () => {
  forAll(flags, fc.array(anyWord), (given, rest) => {
    expect(scan([...wordsOf(given), "--", ...rest]).operands).toEqual(rest);
  });
});

test("any other word with a dash is refused", () => {
  const unknown = bytes(1)
    .map((word) => `-${word}`)
    .filter((word) => word !== "--" && !spellings.includes(word.split("=")[0]));
  forAll(flags, unknown, (given, word) => {
    expect(refusalOf(() => scan([...wordsOf(given), word, "java"])).kind).toBe("unknownFlag");
  });
});

test("any words give a request, or a failure without control characters", () => {
  forAll(fc.boolean(), fc.array(anyWord), (complete, words) => {
    const required = complete ? ["--image-basedir=i", "--sandbox-dir=s"] : [];
    const failure = refusalOf(() => expect(parseRequest([...required, ...words]).command).not.toBeEmpty());
    if (!failure) return;
    expect(failure).toBeInstanceOf(Failure);
    expect(
      Buffer.from(failure.message + `${failure.hint}`.replace(/\n( {2}|Or )/g, ""), "latin1").toString(),
    ).not.toMatch(/[\p{Cc}\ufffd]/u);
  });
});

test.each([
  ["--ro-volum", "--ro-volume"],
  ["--rw-volumes", "--rw-volume"],
  ["-debug", "--debug"],
  ["--image", "--image-basedir"],
  ["--envvar", "--env-var"],
])("%s gets the suggestion %s", (typed, meant) => {
  expect(refusalOf(() => scan([typed])).hint).toBe(`Did you mean ${meant}?`);
});

test("a flag that is followed by another, however that is spelled, lacks its value", () => {
  const next = fc.oneof(
    fc.constantFrom(...spellings, "--"),
    fc.tuple(fc.constantFrom(...spellings), bytes()).map((pair) => pair.join("=")),
  );
  forAll(fc.constantFrom(...spellings.filter((name) => name !== "--debug")), next, (flag, word) => {
    expect(refusalOf(() => scan([flag, word, "java"])).kind).toBe("flagValue");
  });
});

test("masking replaces only the values of --env-var, with asterisks", () => {
  forAll(flags, fc.array(anyWord), (given, rest) => {
    const hide = (value) => value.replace(/(?<==).*/s, (secret) => "*".repeat(secret.length));
    const hidden = given.map((each) => (each.name === "env-var" ? { ...each, value: hide(each.value) } : each));
    expect(scan([...wordsOf(given), "--", ...rest]).masked).toEqual([...wordsOf(hidden), "--", ...rest]);
  });
});

test("any two edits of a long flag's name still find it, and three others do not", () => {
  const edit = fc.tuple(fc.nat(), fc.constantFrom("insert", "replace", "delete"));
  const apply = (name, [at, kind]) =>
    name.toSpliced(at % name.length, kind === "insert" ? 0 : 1, ...(kind === "delete" ? [] : ["%"]));
  forAll(fc.constantFrom("image-basedir", "sandbox-dir", "shm-size"), edit, edit, (name, first, second) => {
    const typed = [first, second].reduce(apply, [...name]).join("");
    expect(refusalOf(() => scan([`--${typed}`, "x"]))?.hint ?? `Did you mean --${name}?`).toBe(
      `Did you mean --${name}?`,
    );
    expect(refusalOf(() => scan([`--%%%${name}`])).hint).toContain("go after its name");
  });
});

test.each([
  ["--DEBUG", "Did you mean --debug?"],
  ["--shm", "Did you mean --shm-size?"],
  ["--sh", "go after its name"],
  ["--rw-volum", "Did you mean --rw-volume?"],
  ["--d%b%g%", "go after its name"],
  ["-h", "the flags are listed above"],
])("%s gets the hint %j", (typed, hint) => {
  expect(refusalOf(() => scan([typed])).hint).toContain(hint);
});

test("a lone dash is a command, --debug may be repeated, and only a required value may not be empty", () => {
  expect(scan(["--debug", "--debug", "--shm-size=", "-", "x"])).toMatchObject({ operands: ["-", "x"] });
  expect(refusalOf(() => scan(["--sandbox-dir", ""])).kind).toBe("flagValue");
});
