// Which cause is given for which failure. test/e2e and the guests stage the hosts themselves.
import { expect, test } from "bun:test";
import { mkdtempSync } from "node:fs";
import { parseRequest } from "../../src/cli/request";
import { apparmorProfile, profileName } from "../../src/explain/apparmor";
import { explain } from "../../src/explain/explain";
import { explainConfinement } from "../../src/explain/host-policy";
import { isTooOld } from "../../src/explain/set-up";
import { FAILURES, Failure } from "../../src/failure";
import { checkHost } from "../../src/plan/checks";
import { LaunchFailure } from "../../src/plan/launch-failure";
import { makePlan } from "../../src/plan/plan";
import { JBOX_SETUP } from "../../src/setup";
import { sharedDirectory } from "../support/shared";

const image = mkdtempSync(`${sharedDirectory()}/empty-`);
const request = parseRequest(["--image-basedir", image, "--sandbox-dir", `${image}.run`, "true"]);
const launch = makePlan(request, JBOX_SETUP, checkHost(request), false);
const explainAttempt = (failure, attempt = {}) =>
  explain(new LaunchFailure(failure, { image, label: "", ...attempt }), {});
const label = "site (enforce)";
const LABEL = explainConfinement(label);

test.each([
  ["pivot", "EACCES", "x", `${FAILURES.pivot[2]}\n${LABEL}`],
  ["devices", "EPERM", "mount", LABEL],
  ["chdir", "EPERM", "x", LABEL],
  ["overlay", "EACCES", "mount", LABEL],
  ["overlay", "EINVAL", "x", expect.stringContaining("dmesg may say")],
  ["devices", "ENOSPC", "x", expect.stringContaining("fs.mount-max")],
  ["namespaces", "ENOSPC", "x", expect.stringContaining("Too many namespaces")],
  ...["namespaces", "setgroups", "gidMap", "uidMap", "privateMounts"].map((kind) => [
    kind,
    "EIO",
    "x",
    expect.stringContaining(LABEL),
  ]),
  ["devices", "EIO", "x", undefined],
  ["devices", "EOVERFLOW", "x", undefined],
  ["overlay", undefined, "x", undefined],
  ["cannotExecute", "EACCES", "x", undefined],
  ["notFound", "ENAMETOOLONG", "x", expect.stringContaining("is empty")],
  ["internal", "ENOSPC", "x", undefined],
])("under a label, %s with %s in %j gets its hint", (kind, errno, call, hint) => {
  const failure = new Failure(kind, "no hint may depend on this: mount(), posix_spawn()").about({ call, errno });
  expect(explainAttempt(failure, { launch, label })).toMatchObject({ kind, hint });
});

test.each([
  ["EPERM", "posix_spawn", true],
  ["EACCES", "posix_spawn", false],
  ["EPERM", "pipe2", false],
  ["EAGAIN", "posix_spawn", false],
])("a spawn that fails with %s in %s is blamed on fapolicyd: %p", (errno, call, wanted) => {
  expect(/fapolicyd/.test(explainAttempt(new Failure("spawn", "x").about({ call, errno })).hint)).toBe(wanted);
});

test("a kernel is too old before 5.11, or before RHEL 8.5", () => {
  const old = ["2.6.32", "4.18.0-305.25.1.el8_4.x86_64", "4.18.0-553", "5.4.0", "5.10.0-33-amd64"];
  const recent = [
    "4.18.0-348.el8.x86_64",
    "4.18.0-553.el8_10.x86_64",
    "5.11.0",
    "5.11-rc1",
    "5.14.0-503.el9",
    "6.1.0",
    "10.0",
  ];
  expect([...old, ...recent].filter(isTooOld)).toEqual(old);
});

test("only the failures that a wrong image can cause are blamed on it", () => {
  const blamed = Object.keys(FAILURES).filter((kind) => explainAttempt(new Failure(kind, "x")).hint);
  expect(blamed).toEqual(["imageMissing", "imageOwner", "sandboxInImage", "notFound"]);
});

test("an AppArmor profile is named after its path, and matches that path alone", () => {
  expect(apparmorProfile("/opt/a *b/jbox-1.0")).toBe(
    'abi <abi/4.0>, profile opt.a.b.jbox.1.0 "/opt/a\\040\\052b/jbox-1.0" flags=(unconfined) { userns, }',
  );
  expect(profileName(`/${"a".repeat(300)}.b`)).toBe(`${"a".repeat(198)}.b`);
});
