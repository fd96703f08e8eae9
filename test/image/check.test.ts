// jbox-image --check.
import { expect, test } from "bun:test";
import { realpathSync } from "node:fs";
import fc from "fast-check";
import { digestOfPath, digestOfText } from "../../src/image/digest";
import { defaultDirectory } from "../../src/image/inspect/loader";
import { formatRecord, parseRecord } from "../../src/image/record";
import { run } from "../../tools/shell";
import { AS_USER, giveToUser } from "../../tools/workspace/user";
import { afterMounting, Box } from "../support/box";
import { commandsIn } from "../support/hints";
import { condaPackage, makerBox, SMALL_JDK, script, withLibrary } from "../support/maker";
import { testWith } from "../support/needs";
import { bytes, forAll, samples } from "../support/property";
import { recipe } from "../support/recipes";
import { binDirectory, once } from "../support/shared";
import { slow, testSizes } from "../support/slow";
import { straceTest } from "../support/strace";

const SOFTWARE = `echo JAVA_VERSION=21.0.1 >jdk/release; mkdir -p sw/{1,2}; echo one | tee sw/{1,2}/data; ln -s 1 sw/current; ln -s data sw/1/link; mkdir sw/1/sub
  ${script("sw/1/tool", "#!/bin/sh")}; ${condaPackage("tool", ["bin/ctool", "share/a", "share/b"])}`;
const MATCHES = { status: 0, stdout: expect.stringMatching(/^The \d+ files .* match the host's\n$/), stderr: "" };
const changesIn = ({ stdout }) => stdout.match(/(?<=^- ).*/gm);
const commandIn = ({ stdout }) => commandsIn({ stderr: stdout })[0];

async function checkBox(
  setUp = SOFTWARE,
  words = "--with sw/current --with sw/current/tool --with env/bin/ctool",
  java = "small",
) {
  const box = makerBox(setUp, java);
  expect((await box.make(`image ${words}`)).status).toBe(0);
  box.check = (options, image = "image") => box.make(["--check", image], options);
  return box;
}

test.each(["", "--modules java.base"])(
  slow("a new image of the real Java, made with %j, matches, and is not changed"),
  async (words) => {
    const box = await checkBox("", `${words} --with tac`, "real");
    const before = box.snapshot("image");
    expect([await box.check(), box.snapshot("image")]).toEqual([MATCHES, before]);
  },
);

/** One image, whose host each test can change in an overlay of its own. */
const made = once("checked", (cwd) => {
  giveToUser(cwd);
  const script = `${SMALL_JDK}; ${SOFTWARE}
    JAVA_HOME=$PWD/jdk ${binDirectory()}/jbox-image image --with sw/current --with sw/current/tool --with env/bin/ctool`;
  run([...AS_USER, "bash", "-ec", script], { cwd });
});

/** The changes last from one script to the next. */
function changingBox() {
  const box = new Box("mkdir upper work");
  const mount = `mount -t overlay -o lowerdir=${made()},upperdir=upper,workdir=work,userxattr overlay ${made()}; cd ${made()}`;
  box.after = (script) => box.start(["bash", "-ec", script], afterMounting(mount)).result;
  box.checkAfter = (script) => box.after(`${script}\njbox-image --check image`);
  return box;
}

test.each([
  "touch sw/1/data jdk/lib/modules image/opt/java/lib/modules",
  "cp -r image copy; rm -r image; mv copy image",
  "chmod +x sw/1/data; chmod -x sw/1/data",
  "chmod g+w,u-w sw/1/data; mkfifo sw/1/fifo; mkdir jdk/demo; echo >sw/2/other; echo >env/share/unowned",
])("after %j, the image still matches", async (change) => {
  expect(await changingBox().checkAfter(change)).toEqual(MATCHES);
});

test.each([
  ["echo two >sw/1/data", /sw\/1: ".*data" differs$/],
  ["cp -p sw/1/data time; echo two >sw/1/data; touch -r time sw/1/data", /sw\/1: ".*data" differs$/],
  ["rm sw/1/data", /sw\/1: ".*data" has gone$/],
  ["rm sw/1/link", /sw\/1: ".*link" has gone$/],
  ["chmod +x sw/1/data", /sw\/1: ".*data" has got another mode$/],
  ["touch sw/1/new sw/1/newer", /sw\/1: ".*new" is new, and 1 more changed$/],
  ["cp -a sw/1/tool sw/2; ln -sfn 2 sw/current", /current" differs/],
  ["echo | tee -a env/share/a >>env/share/b", /^package tool: ".*" differs, and 1 more changed$/],
  [`sed -i 's/"1"/"2"/' env/conda-meta/tool.json; echo >>env/share/a`, /^package tool: 1 is now 2$/],
  ["echo JAVA_VERSION=21.0.2 >jdk/release", /^the Java in .*jdk: 21.0.1 is now 21.0.2$/],
  ["echo root >jdk/lib/security/cacerts", /^the Java in .*cacerts" differs$/],
  ["echo >jdk/lib/new.jar", /^the Java in .*new.jar" is new$/],
])("after %j, the host's change is %p", async (change, line) => {
  const result = await changingBox().checkAfter(change);
  expect([result.status, changesIn(result)]).toEqual([1, [expect.stringMatching(line)]]);
  expect(result.stdout).toStartWith("The image differs from the host:");
});

test.each([
  ["rm image/opt/java/lib/modules", '"/opt/java/lib/modules" is missing from the image'],
  [
    "f=image/opt/java/release; cp -p $f time; printf abcd 1<>$f; touch -r time $f",
    '"/opt/java/release" has been changed in the image',
  ],
  ["mkdir image/new; touch image/new/file", '"/new" was added to the image'],
  ["chmod u+s image/opt/java/bin/java", '"/opt/java/bin/java" has got another mode in the image'],
  ["rm -r image/opt/java/lib; ln -s /usr/lib image/opt/java", '"/opt/java/lib" has been replaced in the image'],
  ["ln -sfn /etc image/var/run", '"/var/run" has been changed in the image'],
  ["rm image/etc/*.record", '"/etc/jbox-image.record" is missing from the image, or has been changed'],
  ["sed -i /release/d image/etc/*.record", '"/etc/jbox-image.record" is missing from the image, or has been changed'],
  [
    "rm image/etc/*.record; mkfifo image/etc/jbox-image.record",
    '"/etc/jbox-image.record" is missing from the image, or has been changed',
  ],
])("after %j, the image is damaged", async (change, line) => {
  const result = await changingBox().checkAfter(change);
  expect([result.status, result.stdout.split("\n")[0], changesIn(result)]).toEqual([
    1,
    "The image is damaged:",
    [line],
  ]);
});

test("the command makes an image that matches, also after a named program has gone", async () => {
  const box = changingBox();
  const result = await box.checkAfter("rm sw/1/tool; echo root >jdk/lib/security/cacerts");
  expect(changesIn(result)).toEqual(
    [/cacerts" differs$/, /tool" has gone$/, /can no longer be made/, /^--with /].map((each) =>
      expect.stringMatching(each),
    ),
  );
  expect(await box.after(`(cd /; ${commandIn(result)} >/dev/null); jbox-image --check image-2`)).toEqual(MATCHES);
});

const TARGETS = [
  "sw/1/data",
  "sw/1/link",
  "sw/1/sub",
  "sw/1/new",
  "sw/2/data",
  "env/share/a",
  "env/share/new",
  "jdk/lib/extra",
  "jdk/demo",
];
const target = fc.oneof(
  fc.constantFrom(...TARGETS),
  fc.constantFrom(...TARGETS).map((path) => `image$PWD/${path}`),
);
const ACTIONS = [
  "echo new >%",
  "rm -r %",
  "cp -p % t; mv t %",
  "touch -h %",
  "chmod +x %",
  "chmod o-r %",
  "chmod g+w %",
  "rm -rf %; mkdir %",
  "rm -rf %; mkfifo %",
  "rm -rf %; ln -s tool %",
  "ln -sfn absent %",
];
const change = fc
  .tuple(fc.constantFrom(...ACTIONS), target)
  .map(([action, path]) => `{ test -p ${path} || { ${action.replaceAll("%", path)}; }; } 2>/dev/null || :`);

testSizes(
  "after generated changes, the status is 1 just if making the image again gives another one",
  [4, 50],
  async (count) => {
    const list = (image) =>
      `(cd ${image}; find -mindepth 1 ! -name 'jbox-image.record' -printf '%p %y %m %l\\n' -type f -exec cksum {} + | sort)`;
    const remake =
      "JAVA_HOME=$PWD/jdk jbox-image again --with sw/current --with sw/current/tool --with env/bin/ctool >/dev/null 2>&1";
    for (const changes of samples(fc.array(change, { minLength: 1, maxLength: 3 }), count)) {
      const box = changingBox();
      const { status } = await box.checkAfter(changes.join("\n"));
      const compared = await box.after(`${remake}; cmp -s <(${list("image")}) <(${list("again")})`);
      expect([changes, status]).toEqual([changes, compared.status]);
    }
  },
);

/** What the release before the record made differs only in these two ways. */
const WITHOUT_RECORD =
  "cd image/etc; rm *.record; cp -p jbox-image.json ../../time; sed -i '/hasRecord/s/.*/\"\": 0/' jbox-image.json; touch -r ../../time jbox-image.json; cd ../..";

test.each([
  ["touch sw/1/data jdk/release; rm image/opt/java/lib/modules", null],
  ["echo two >sw/1/data", /data" differs$/],
  ["rm sw/1/data", /data" has gone$/],
  ["touch sw/1/new", /new" is new$/],
  ["echo root >jdk/lib/security/cacerts", /cacerts" differs$/],
  [`sed -i 's/"1"/"2"/' env/conda-meta/tool.json`, /^package tool: 1 is now 2$/],
])("for an image without a record, %j gives %p, and the output says what was not compared", async (change, line) => {
  const result = await changingBox().checkAfter(`${WITHOUT_RECORD}; ${change}`);
  expect([result.status, changesIn(result)]).toEqual(line ? [1, [expect.stringMatching(line)]] : [0, null]);
  expect(result.stdout).toMatch(/no record.*libraries and configuration files were not/);
});

straceTest("the check runs neither the dynamic loader nor a program that the image names", async () => {
  const { stdout } = await changingBox().after(
    "strace -fqq -e trace=execve -o trace jbox-image --check image; cat trace",
  );
  expect(stdout).toStartWith("The ");
  expect(stdout.match(/(?<=execve\(")[^"]+/g).filter((path) => /\/ld-|\/checked\//.test(path))).toEqual([]);
});

test("a sparse file has the digest of its filled copy, and not that of another", () => {
  const box =
    new Box(`for size in 0 1048576 5000000 8388608; do truncate -s $size $size; printf x | dd of=$size-x bs=1 seek=2097152 status=none
    truncate -s ">$size" $size-x; done; for f in [0-9]*; do cp --sparse=never $f full-$f; done`);
  const names = box.host("ls -d [0-9]*").trim().split("\n");
  const digests = (prefix) => names.map((name) => digestOfPath(box.path(prefix + name)));
  expect(digests("full-")).toEqual(digests(""));
  expect(new Set(digests("")).size).toBe(Number(box.host("cksum [0-9]* | cut -d' ' -f1,2 | sort -u | wc -l")));
});

test("a record reads back whatever bytes its paths hold, and no other text makes its parser fail", () => {
  forAll(bytes(), bytes(), (name, text) => {
    const entry = { type: "file", mode: 0o644, content: text, origin: `/${text}` };
    const record = {
      entries: new Map([[`/${name}`, entry]]),
      answers: new Map([[name, text]]),
      linkedFrom: "",
      keepsModes: true,
    };
    expect(parseRecord(formatRecord(record))).toEqual(record);
    const forged = `["image"]\n${text}\n`;
    expect(parseRecord(`${forged}${digestOfText(forged)}\n`)).toBeUndefined();
  });
});

testWith(
  "dpkg-deb",
  "/usr/share/zoneinfo/Europe/Paris",
  "/etc/ssl/certs/ca-certificates.crt",
)("a library, the time zones and the certificates each get a line", async () => {
  const box = await checkBox("", "");
  const paths = [
    realpathSync(`${defaultDirectory()}/libz.so.1`),
    "/usr/share/zoneinfo/Europe/Paris",
    "/etc/ssl/certs/ca-certificates.crt",
  ];
  const host = afterMounting(
    paths.map((path, n) => `cp ${path} ${n}; echo >>${n}; mount --bind ${n} ${path}`).join("\n"),
  );
  expect(
    changesIn(await box.check(host))
      .map((line) => line.split(":")[0])
      .sort(),
  ).toEqual([paths[2], "package tzdata", "package zlib1g"]);
});

testWith("gcc")(
  "a library from LD_LIBRARY_PATH is compared with its original, and the command repeats the variable",
  async () => {
    const box = makerBox(withLibrary("answer", "tool"));
    await box.make("image --with ./tool", { via: ["env", "LD_LIBRARY_PATH=lib"] });
    expect(await box.make("--check image")).toEqual(MATCHES);
    box.host("echo >>lib/libanswer.so");
    const result = await box.make("--check image");
    expect([changesIn(result).length, commandIn(result)]).toEqual([
      1,
      expect.stringContaining(`LD_LIBRARY_PATH=${box.path("lib")} `),
    ]);
  },
);

testWith("root")("for someone else's image, nothing is run, and the command repeats only what is safe", async () => {
  const box = await checkBox(
    `${SOFTWARE}; mkdir -m 700 secret; mkdir -m 777 open; cp -r jdk open; ${script("open/jdk/bin/java", "#!/bin/sh", "touch ran")}`,
  );
  const manifest = {
    java: { home: box.path("open/jdk"), version: "\x1b[2J" },
    flags: [box.path("secret"), box.path("open"), "relative", box.path("sw/1")]
      .map((path) => `--with=${path}`)
      .concat("--modules=$(touch ran)"),
    libraryPath: [box.path("open"), "/proc/self/root/usr/lib"],
  };
  await Bun.write(box.path("image/etc/jbox-image.json"), JSON.stringify(manifest));
  run(["chown", "-hR", "777", box.path("image")]);
  const result = await box.check();
  expect([result.status, result.stdout.includes("\x1b"), box.has("ran")]).toEqual([1, false, false]);
  expect(commandIn(result)).toBe(`jbox-image ${box.path("image-2")} --with ${box.path("sw/1")}`);
});

test("the record is private if a file of the image is", async () => {
  const box = await checkBox("mkdir sw; install -m 600 /dev/null sw/key", "--with sw");
  expect([box.mode("image/etc/jbox-image.record"), box.mode("image/etc/jbox-image.json")]).toEqual(["600", "644"]);
});

test("bad input is refused", async () => {
  const box = new Box();
  const check = (...words) => box.start(["jbox-image", "--check", ...words]).result;
  expect(await check("image")).toFail(79, "jbox-image.json");
  expect(await check("absent")).toFail(79, "not a directory");
  expect(await check("image", "--with=perl")).toFail(64, "no other flag");
});

test("the guide's cron line is silent until the host has changed", async () => {
  const box = await checkBox();
  const line = recipe("guide", "@weekly")
    .replace("@weekly ", "")
    .replace("/usr/local/bin/", "")
    .replace("/srv/shop/", "");
  expect(box.host(line)).toBe("");
  expect(box.host(`echo >>sw/1/data; ${line}`)).toContain("differs");
});
