// The mounts here are shaped like those that Linux 6.12 lists. The managed guest tests the same on real servers.

import { expect, test } from "bun:test";
import { parseMount } from "../../src/linux/mounts";
import { overlapTest } from "../../src/plan/overlap";

/** Whether two directories overlap. Each is a mount's type, source and server's address, and a path in the mount. */
function overlaps(...directories) {
  const mounts = directories.map(([type, source, address], id) => ({
    ...{
      id,
      type,
      source,
      point: `/${id}`,
      root: "/",
      options: ["rw", "vers=3", "mountaddr=192.0.2.99", `addr=${address}`],
    },
    device: type === "cifs" ? `0:${id}` : "0:42",
  }));
  const [a, b] = directories.map(([, , , path], mountId) => ({ path: `/${mountId}${path}`, mountId }));
  return overlapTest(a, mounts)(b);
}

test.each([
  [["nfs4", "nas:/home/image/", "192.0.2.1", "/etc"], true],
  [["nfs", "[2001:db8::1]:/", "192.0.2.1", ""], true],
  [["nfs", "srv:/home/data", "192.0.2.1", "/image"], false],
  [["nfs", "other:/home", "192.0.2.2", "/image"], false],
])("NFS: %j overlaps srv:/home/image: %p", (other, wanted) => {
  expect(overlaps(["nfs", "srv:/home", "192.0.2.1", "/image"], other)).toBe(wanted);
});

test.each([
  [["cifs", "//nas/HOME/Image", "192.0.2.1", "/etc"], true],
  [["cifs", "//srv/home/data", "192.0.2.1", ""], false],
  [["cifs", "//other/home", "192.0.2.2", "/image"], false],
])("CIFS: %j overlaps //srv/home/image: %p", (other, wanted) => {
  expect(overlaps(["cifs", "//srv/home", "192.0.2.1", "/image"], other)).toBe(wanted);
});

test.each([
  ["addr=127.0.0.1,port=2049", "addr=127.0.0.1,port=2050", false],
  ["port=2049,addr=127.0.0.1", "addr=127.0.0.1,port=2049,mountport=7,clientaddr=127.0.0.2", true],
  ["addr=127.0.0.1,port=0", "addr=127.0.0.1", true],
])("servers with the options %s and %s are the same: %p", (first, second, wanted) => {
  for (const [type, source] of [
    ["nfs4", "srv:/home"],
    ["smb3", "//srv/home"],
  ]) {
    const mounts = [first, second].map((options, id) =>
      parseMount(`${id} 9 0:${id} / /${id} rw shared:1 - ${type} ${source} ${options}`),
    );
    const [a, b] = [0, 1].map((mountId) => ({ path: `/${mountId}`, mountId }));
    expect(overlapTest(a, mounts)(b)).toBe(wanted);
  }
});

test("a line of mountinfo is read with its escapes, each option apart", () => {
  expect(
    parseMount(String.raw`36 35 98:0 /a\040b /m\134 rw master:1 shared:2 - fuse.x /s\011 rw,upperdir=c\054d`),
  ).toEqual({
    ...{ id: 36, parentId: 35, device: "98:0", root: "/a b", point: "/m\\" },
    ...{ type: "fuse.x", source: "/s\t", options: ["rw", "upperdir=c,d"] },
  });
});
