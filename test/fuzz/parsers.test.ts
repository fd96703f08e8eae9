// Every parser that jbox has written, on seeded noise and on damaged samples. None may throw anything but its own failure.

import { expect, test } from "bun:test";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { printable, shellWord } from "../../src/bytes";
import { decode, encode } from "../../src/channel";
import { FLAGS } from "../../src/cli/flags";
import { parseRequest } from "../../src/cli/request";
import { excerpt } from "../../src/explain/excerpt";
import { explainMissingCommand } from "../../src/explain/exec";
import { explain } from "../../src/explain/explain";
import { explainImage } from "../../src/explain/image";
import { FAILURES, Failure } from "../../src/failure";
import { IMAGE_FAILURES } from "../../src/image/failures";
import { minJavaOf, parseCondaRecord, parseRelation } from "../../src/image/inspect/databases";
import { parseListing } from "../../src/image/inspect/loader";
import { parseImageRequest } from "../../src/image/request";
import { parseProperties } from "../../src/image/select/security";
import { startedFiles } from "../../src/linux/executable";
import { parseMount } from "../../src/linux/mounts";
import { awaitsSignal, neverExecuted, processStatus, processTree } from "../../src/linux/processes";
import { parseManifest } from "../../src/manifest";
import { mergeHosts, searchDomain } from "../../src/plan/etc-hosts";
import { Layout } from "../../src/plan/layout";
import { overlapTest } from "../../src/plan/overlap";
import { parseCall } from "../../src/run/missing/lookups";
import { start, until } from "../support/process";
import { bytes, forAll, samples, thrownBy } from "../support/property";
import { sharedDirectory } from "../support/shared";

const directory = mkdtempSync(join(sharedDirectory(), "fuzz-"));
const read = (path) => readFileSync(path, "latin1");

function asFile(name, text) {
  mkdirSync(join(directory, name, ".."), { recursive: true });
  writeFileSync(join(directory, name), text, "latin1");
  return join(directory, name);
}

/** Stands for a pid, and leads out of /proc to a process whose file has this text. */
function asPid(name, text) {
  asFile("process/status", read("/proc/self/status"));
  return `..${join(asFile(`process/${name}`, text), "..")}`;
}

const REQUIRED = ["--image-basedir=i", "--sandbox-dir=s"];
const SELF = { name: "box", domain: "test", findAddress: () => undefined };
const MOUNT = "9 1 0:9 /a\\040b /m rw shared:1 - overlay x rw,lowerdir=a:b\\134:c,upperdir=/tmp,workdir=w";
const TRACE = 'Exception in thread "main" a.B: why\n\tat a.B.c(B.java:1)\nCaused by: a.C\n\t... 1 more\n';

const REPORT = encode({ name: "setUpFailed", failure: new Failure("logs", "a", "b", { errno: "EIO" }) });

/** A parser, and a good input for it. */
const PARSERS = {
  "the flags": [
    (text) => parseRequest([...REQUIRED, ...text.split(" ", 2000)]),
    "--ro-volume a\\:b:/c:ro --env-var A=b --shm-size=1k -v x:/y java",
  ],
  "a volume": [(text) => parseRequest([...REQUIRED, "--rw-volume", text, "x"]), "a\\\\b:/c:ro,z"],
  "a size": [(text) => parseRequest([...REQUIRED, "--shm-size", text, "x"]), "64m"],
  "a flag of Docker's": [(text) => parseRequest([`-${text}`, text]), "-mount=type=bind,src=/a,dst=/b,ro"],
  "jbox-image's flags": [(text) => parseImageRequest(text.split(" ", 2000)), "--modules a,b --with=c -- d"],
  "an image's name": [(text) => explainImage(text), "docker://a.b:1/c:d"],
  "a command": [(text) => explainMissingCommand([text]), "A=b java -jar 'x'"],
  "a destination": [(text) => new Layout(directory, [{ destination: text, source: directory }]), "/a/../b/c"],
  mountinfo: [(text) => overlapTest({ path: "/m", mountId: 9 }, [parseMount(text)]), MOUNT],
  "a process's status": [(text) => processStatus(asPid("status", text)), read("/proc/self/status")],
  "a process's stat": [(text) => neverExecuted(asPid("stat", text)), read("/proc/self/stat")],
  "a process's call": [(text) => awaitsSignal(asPid("syscall", text), 15), "128 0x7ffc0 0x0 0x0"],
  "a hosts file": [(text) => mergeHosts(text, text, SELF), "\xef\xbb\xbf127.0.0.1 a b # c\r\n::1%x d\n"],
  "resolv.conf": [searchDomain, "search a.b c\n"],
  "an ELF header": [(text) => startedFiles(asFile("program", text)), read("/bin/true").slice(0, 900)],
  "a #! line": [(text) => startedFiles(asFile("program", text)), `#! ${directory}/program -e\n`],
  "a file in an image's place": [(text) => explainImage(asFile("image", text)), `${"blobs/".padEnd(257, "\0")}ustar`],
  "a record of conda's": [
    (text) => parseCondaRecord(text, "/p"),
    '{"name": "a", "depends": ["b >=1"], "files": ["c"]}',
  ],
  "a relation of RPM's": [parseRelation, "(a(b)(64bit) >= 1 or (c and d))"],
  "a dependency on Java": [(text) => minJavaOf([[text]]), "java-17-openjdk-headless (>= 1:17.0)"],
  "an image's manifest": [
    parseManifest,
    '{"java": {"home": "/j"}, "flags": ["--with=a"], "packages": [{"name": "a"}], "environment": {"A": "b"}}',
  ],
  "a line of strace's": [parseCall, String.raw`12 openat(AT_FDCWD<\x2f>, "\x61", O_RDONLY) = -1 ENOENT (No such file)`],
  "java.security": [parseProperties, "# a\r\n include = b\\\n  c \nd:e"],
  "a loader's listing": [(text) => parseListing(text, "x"), "\ta => /b (0x1)\nx: /c: version `V' not found (y)\n"],
  "the channel": [decode, REPORT],
  "a log": [excerpt, TRACE],
  "text for a terminal": [(text) => [printable(text), shellWord(text)], "jbox: caf\xc3\xa9\n"],
};

const noise = fc.string({
  unit: fc.oneof(
    fc.nat(255).map((code) => String.fromCharCode(code)),
    fc.constantFrom(..."\0\xff\n\t :/.-9"),
  ),
  maxLength: 8,
});

/** The sample, with parts of it replaced, and perhaps cut short. */
function damaged(sample) {
  const edit = fc.tuple(fc.nat(sample.length), fc.option(fc.nat(20), { freq: 2 }), noise);
  const apply = (text, [at, length, insert]) => text.slice(0, at) + insert + text.slice(at + (length ?? insert.length));
  return fc
    .tuple(fc.array(edit, { maxLength: 6 }), fc.option(fc.nat(sample.length), { freq: 2, nil: undefined }))
    .map(([edits, end]) => edits.reduce(apply, sample).slice(0, end));
}

/** The statuses with which a parser may refuse its input. Any other parser has to take whatever comes. */
const REFUSALS = {
  "the flags": [FAILURES, 64, 74],
  "a volume": [FAILURES, 66, 71],
  "a size": [FAILURES, 66, 73],
  "a flag of Docker's": [FAILURES, 65, 68],
  "jbox-image's flags": [IMAGE_FAILURES, 64, 66],
};

function expectNoCrash(name, text) {
  const error = thrownBy(() => PARSERS[name][0](text));
  if (error === undefined) return;
  if (!(error instanceof Failure && name in REFUSALS)) throw new Error(error.describe?.() ?? error.message);
  const [table, lowest, highest] = REFUSALS[name];
  expect(table[error.kind][0]).toBeWithin(lowest, highest + 1);
  expect(error.message + `${explain(error, FLAGS).hint}`.replace(/\n( {2}|Or )/g, "")).not.toMatch(/[^ -~\x80-\xff]/);
}

test.each(Object.keys(PARSERS))("no input crashes the parser of %s", (name) => {
  const [, sample] = PARSERS[name];
  expect(
    thrownBy(() =>
      samples(fc.oneof(noise, damaged(sample), damaged(sample)), 600).map((text) => expectNoCrash(name, text)),
    ),
  ).toBeUndefined();
});

// Nothing is timed. A parser whose time grows with the square of such an input takes minutes, and the test times out.
test.each(Object.keys(PARSERS))(
  "the parser of %s gets through inputs of 128 KiB that repeat themselves",
  (name) => {
    const [, sample] = PARSERS[name];
    const swollen = samples(fc.tuple(fc.nat(sample.length - 1), fc.integer({ min: 1, max: 4 })), 25).map(
      ([at, length]) => {
        return sample.slice(0, at) + "".padEnd(128 << 10, sample.slice(at, at + length)) + sample.slice(at);
      },
    );
    expect(thrownBy(() => swollen.map((text) => expectNoCrash(name, text)))).toBeUndefined();
  },
  20_000,
);

test("a damaged or truncated message counts as a hang-up, and a complete one is decoded", () => {
  forAll(fc.nat(REPORT.length - 1), (length) => {
    expect(decode(REPORT.slice(0, length))).toEqual({ name: "hungUp" });
  });
  expect(decode(REPORT.replace("logs", "toString"))).toEqual({ name: "hungUp" });
  forAll(bytes(), bytes(), (message, hint) => {
    const report = { name: "setUpFailed", failure: new Failure("overlay", message, hint, { errno: "EIO" }) };
    expect(decode(encode(report))).toStrictEqual(report);
  });
});

test("no process name changes what jbox reads of the process", async () => {
  const forged = ["a) S 1 ", ") ) 7 7 7 7", "\nThreads:\t9", "\nSigIgn:\tffff", ...samples(bytes(1), 20)];
  const statuses = [];
  for (const name of new Set([
    "plain",
    ...forged.map((each) => each.replace(/[/\x80-\xff]|^\.+$/g, "_").slice(0, 15)),
  ])) {
    // A process is named after the symlink through which it was started.
    symlinkSync("/bin/bash", join(directory, name));
    const { pid, child } = start([join(directory, name), "-c", "trap '' USR1; : >$0; read", join(directory, "ready")], {
      stdin: "pipe",
      env: {},
    });
    await until("the process has set its trap", () => existsSync(join(directory, "ready")));
    rmSync(join(directory, "ready"));
    expect(read(`/proc/${pid}/comm`)).toBe(`${name}\n`);
    expect([processTree(process.pid).includes(pid), neverExecuted(pid)]).toEqual([true, false]);
    const { threads, hasMixedIds, ignored } = processStatus(pid);
    statuses.push({ threads, hasMixedIds, ignored });
    child.kill("SIGKILL");
  }
  expect(statuses[0]).toEqual({ threads: 1, hasMixedIds: false, ignored: expect.arrayContaining([10]) });
  expect(statuses).toEqual(statuses.map(() => statuses[0]));
});
