// What is taken for an image's name or an archive, and what is not. test/e2e follows the hints.
import { expect, test } from "bun:test";
import { explainImage } from "../../src/explain/image";
import { explainPath } from "../../src/explain/path";
import { Box } from "../support/box";

test.each([
  ...["a:1", "0a/b-c:1.2", "ab@sha256:0a", "my-host.a.io/b/c", "host:50/ab", "docker://ab"].map((name) => [name, true]),
  ...[
    "A:1",
    "/a:1",
    "./a:1",
    "a:1/",
    "a b:1",
    "ab/cd",
    "a.io/b c",
    "a.1/b",
    "/a.io/b",
    "xdocker://",
    "docker://a b",
  ].map((name) => [name, false]),
])("%j is taken for an image's name: %p", (name, wanted) => {
  expect(explainImage(name).includes("not an image's name")).toBe(wanted);
});

test.each([
  ["my-host.io/a/b", "my-host.io/a/b"],
  ["host:50/ab", "host:50/ab"],
  ["team/localhost/a:1", "docker.io/team/localhost/a:1"],
  ["team/a.b/c:1", "docker.io/team/a.b/c:1"],
])("podman knows %s as %s", (name, full) => {
  expect(explainImage(name)).toContain(` create ${full} `);
});

test.each([
  ["manifest.json", "docker-archive:"],
  ["./repositories", "docker-archive:"],
  ["index.json", "oci-archive:"],
  ["oci-layout", "oci-archive:"],
  [`${"0".repeat(64)}oci`, "docker-archive:"],
  ["my-manifest.json", "tar -xf"],
  ["0a", "tar -xf"],
])("an archive that starts with %s gets %j", (first, text) => {
  const box = new Box(`touch ${first}; tar -cf it ${first}`);
  expect(explainImage(box.path("it"))).toContain(text);
});

test("a file's type is recognised by its contents, or else by its extension", () => {
  const box = new Box(`echo manifest.json | tee plain a.sif a.tar a.tgz a.txz a.tar.zst a.tar.zst.txt a.tarball
    mkdir blobs; head -c 200000 /dev/zero >blobs/a; touch manifest.json; tar -cf long blobs manifest.json`);
  const hint = (name) => explainImage(box.path(name));
  for (const name of ["plain", "a.tar.zst.txt", "a.tarball"]) expect(hint(name)).toContain("a jar goes into");
  for (const name of ["a.tar", "a.tgz", "a.txz", "a.tar.zst"]) expect(hint(name)).toStartWith("It is a tar archive");
  expect(hint("a.sif")).toContain("SIF");
  expect(hint("long")).toContain("docker-archive:");
});

test.each([
  ["mkdir usr", undefined],
  ["ln -s none bin/sh", undefined],
  ["cp -r --parents /lib*/ld-linux* .", undefined],
  ["rm bin/java", undefined],
  ["true", "A Java runtime alone"],
])("after %j in a directory with bin/java, the hint is %j", (setUp, text) => {
  const box = new Box(`mkdir -p it/bin; cd it; touch bin/java; ${setUp}`);
  expect(explainImage(box.path("it"))).toEqual(text && expect.stringContaining(text));
});

test("an OCI layout's tag is found however its index is spaced, and only a device gets the way to pass one", () => {
  const box = new Box(
    `mkdir it dev; mkfifo dev/fifo; touch it/oci-layout; echo '{"org.opencontainers.image.ref.name":"v1.2"}' >it/index.json`,
  );
  expect(explainImage(box.path("it"))).toContain("it:v1.2 ");
  expect(explainPath(box.path("dev/fifo"))).toStartWith("It is a file");
  expect(explainPath(box.path("dev"))).toBeUndefined();
});
