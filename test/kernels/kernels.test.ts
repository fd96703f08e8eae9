// The compiled binary on Debian's kernels, under QEMU.
import { expect, test } from "bun:test";
import { testInGuest } from "./guest";

const e2e = (...names) => names.map((name) => `./test/e2e/${name}.test.ts`);
const PROMISES = e2e("isolation", "signals", "self-signals", "filter", "guards", "file-systems", "additions");
const amd64 = (suite) => ({ suite, architecture: "amd64", processors: 2 });

/** Title, what uname must say, the guest, and the test files that it runs. The slowest comes first. */
const ALL_GUESTS = [
  [
    "6.1 on arm64",
    /^6\.1\..* aarch64$/m,
    { ...amd64("bookworm"), architecture: "arm64" },
    [...PROMISES, ...e2e("commands", "links")],
  ],
  [
    "managed, 6.12",
    /^6\.12\..* x86_64$/m,
    { ...amd64("trixie"), systemd: true, isManaged: true },
    ["file-servers", "policies", "slurm"].map((name) => `./test/guest/${name}.test.ts`),
  ],
  // The newest kernel that Debian has. With systemd, because the hardened unit's /proc has subset=pid.
  [
    "backports",
    /^([7-9]|\d\d)\.\d+\..* x86_64$/m,
    { ...amd64("trixie-backports"), processors: 4, systemd: true },
    [...PROMISES, "./test/guest/service.test.ts"],
  ],
  ["6.1", /^6\.1\..* x86_64$/m, amd64("bookworm"), PROMISES],
  ["6.12", /^6\.12\..* x86_64$/m, amd64("trixie"), e2e("isolation", "file-systems")],
  // More CPUs than the unit's quota, so that the JVM can be seen to obey that.
  [
    "systemd",
    /^6\.1\..* x86_64$/m,
    { ...amd64("bookworm"), processors: 4, systemd: true },
    ["./test/guest/service.test.ts"],
  ],
  ["strict", /^6\.12\..* x86_64$/m, amd64("trixie"), ["./test/guest/strict.test.ts"]],
  ["5.10", /^5\.10\..* x86_64$/m, amd64("bullseye"), ["./test/guest/old-kernel.test.ts"]],
];

/** JBOX_TEST_GUEST picks one guest by its title, as .ci/run does without --all. */
const GUESTS = ALL_GUESTS.filter(([title]) => title === (process.env.JBOX_TEST_GUEST ?? title));
if (GUESTS.length === 0)
  throw new Error(`JBOX_TEST_GUEST has to be one of: ${ALL_GUESTS.map(([title]) => title).join("; ")}`);

// Two at a time, started from here: after each test, whatever it has left running is ended.
let consoles = null;
async function bootAll() {
  const found = [];
  let next = 0;
  const work = async () => {
    for (let n = next++; n < GUESTS.length; n = next++) found[n] = await testInGuest(GUESTS[n][2], GUESTS[n][3]);
  };
  await Promise.all([work(), work()]);
  return found;
}

GUESTS.forEach(([title, uname, , files], index) => {
  test(`in the ${title} guest, every test passes and none is skipped`, async () => {
    consoles ??= bootAll();
    const screen = (await consoles)[index];
    const summary = screen.match(/^ *\d+ (pass|fail|skip|todo|errors?)$|^Ran .*/gm)?.map((line) => line.trim());
    console.log(`${title}: ${summary?.join(", ")}`);
    if (summary?.[1] !== "0 fail" || summary.length !== 3) console.log(screen.replace(/^/gm, "guest| "));
    expect(screen).toMatch(uname);
    expect(summary).toEqual([
      expect.stringMatching(/^[1-9]\d* pass$/),
      "0 fail",
      expect.stringContaining(` across ${files.length} file`),
    ]);
  });
});
