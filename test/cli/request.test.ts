import { expect, test } from "bun:test";
import fc from "fast-check";
import { parseRequest, parseVolume } from "../../src/cli/request";
import { bytes, forAll, thrownBy } from "../support/property";

const escaped = (path) => path.replaceAll("\\", "\\\\").replaceAll(":", "\\:");
const parse = (...flags) => parseRequest(["--image-basedir=i", "--sandbox-dir=s", ...flags, "java"]);

test("any two paths survive a volume's escapes", () => {
  forAll(bytes(1), bytes(), (source, rest) => {
    const destination = `/${rest}`;
    const volume = parseVolume(`${escaped(source)}:${escaped(destination)}`, true);
    expect(volume).toEqual({ source, destination, readOnly: true });
  });
});

test("a volume that is accepted has only one spelling", () => {
  forAll(bytes(), bytes(), (left, right) => {
    const value = `${left}:/${right}`;
    if (thrownBy(() => parseVolume(value, false))) return;
    const { source, destination } = parseVolume(value, false);
    expect(`${escaped(source)}:${escaped(destination)}`).toBe(value);
  });
});

test("a backslash before anything else, or before nothing, is refused", () => {
  const other = bytes().filter((text) => !/^[\\:]/.test(text));
  forAll(bytes(), other, (before, after) => {
    expect(thrownBy(() => parseVolume(`a:/${escaped(before)}\\${after}`, true)).kind).toBe("volumeEscape");
  });
});

test("a variable splits at its first =, and the last value of a name wins", () => {
  const name = bytes(1).filter((text) => !text.includes("="));
  forAll(fc.array(fc.tuple(fc.oneof(name, fc.constant("A")), bytes())), (pairs) => {
    const { environment } = parse(...pairs.map((pair) => `--env-var=${pair.join("=")}`));
    expect(environment).toEqual([...new Map(pairs)].map((pair) => pair.join("=")));
  });
});

test.each([
  ["4096", "4096"],
  ["010m", "10m"],
  ["0", "0"],
  ["8589934591g", "8589934591g"],
])("the size %s goes to the kernel as %s", (given, passed) => {
  expect(parse("--shm-size", given).shmSize).toBe(passed);
});

test.each(["", "m", "1.5g", "-1", "1t", "50%", "1m,mode=777", "1m\n", "8589934592g"])(
  "the size %j is refused",
  (size) => {
    expect(thrownBy(() => parse(`--shm-size=${size}`)).kind).toBe("shmSize");
  },
);

test.each([
  ["64MB", "Write 64m."],
  ["10GiB", "Write 10g."],
  ["512Ki", "Write 512k."],
  ["x64MB", undefined],
  ["64MBx", undefined],
  ["MB", undefined],
])("the size %s gets the hint %j", (size, hint) => {
  expect(thrownBy(() => parse(`--shm-size=${size}`)).hint).toBe(hint);
});

test.each([
  ["", 63],
  ["k", 53],
  ["m", 43],
])("with the suffix %j, the first size that is too large is 2 ** %d", (suffix, power) => {
  const limit = 2n ** BigInt(power);
  expect(parse(`--shm-size=${limit - 1n}${suffix}`).shmSize).toBe(`${limit - 1n}${suffix}`);
  expect(thrownBy(() => parse(`--shm-size=${limit}${suffix}`)).message).toContain("too large");
});

test("the limit on volumes counts both kinds, and a message says what a variable or the command line lacks", () => {
  const volumes = (kind, length) => Array(length).fill(`--${kind}-volume=a:/a`);
  expect(thrownBy(() => parse(...volumes("ro", 600), ...volumes("rw", 425))).kind).toBe("tooManyVolumes");
  expect(thrownBy(() => parse("--env-var=A")).message).toEndWith('has no "="');
  expect(thrownBy(() => parseRequest(["--debug"])).message).toBe("--image-basedir is required");
});
