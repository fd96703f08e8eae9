// After a crash of the JVM, jbox says where on the host the report is, on a terminal or not.
import { expect, test } from "bun:test";
import { afterMounting, Box, DATA } from "../support/box";

const CRASH = "-cp /app Probe crash";
const NOTICE = "# An error report file with more information is saved as:";

test.each([
  [`exec java ${CRASH}`, 134, "run1/upper/hs_err_pid1.log"],
  [`exec java -XX:-CreateCoredumpOnCrash ${CRASH}`, 1, "run1/upper/hs_err_pid1.log"],
  [`exec java ${CRASH} >/dev/null`, 134, "run1/upper/hs_err_pid1.log"],
  [`exec env -C /app java ${CRASH}`, 134, "run1/upper/tmp/hs_err_pid1.log"],
  [`exec env -C /rw-data java ${CRASH}`, 134, "data/hs_err_pid1.log"],
  [`exec java -XX:ErrorFile=/rw-data/crash.log ${CRASH}`, 134, "data/crash.log"],
  [`ulimit -c 0; java ${CRASH}; exit 3`, 3, "run1/upper/hs_err_pid2.log"],
])("%j gives %d, and names %s", async (script, status, report) => {
  const box = Box.withJava("mkdir data");
  const result = await box.run(["sh", "-c", script], `${DATA} --ro-volume app:/app`);
  expect(result).toMatchObject({ status, stderr: `jbox: the JVM crashed; its report is ${box.path(report)}\n` });
  expect(box.read(report)).toEndWith("END.\n");
});

test.each([
  ["a report that is not there", `printf '${NOTICE}\\n# /none\\n'; exit 3`],
  ["a file of the host's", `printf '${NOTICE}\\n# /../../../../../../etc/passwd\\n'; exit 3`],
  ["a file of the host's, behind a link", `ln -s /etc /out; printf '${NOTICE}\\n# /out/passwd\\n'; exit 3`],
  ["a FIFO in the log's place", "cd /rw-data/logs; rm stdout.log; mkfifo stdout.log; exit 3"],
])("%s is skipped", async (_, script) => {
  expect(await new Box().sh(script)).toMatchObject({ status: 3, stderr: "" });
});

test("a report's name is escaped, and a run that succeeds stays silent", async () => {
  const script = `echo text >$'/\\e[2J'; printf '${NOTICE}\\n# /\\033[2J\\n'`;
  const box = new Box();
  expect((await box.sh(`${script}; exit 3`)).stderr).toMatch(/^jbox: the JVM crashed; [ -~]*\\033[ -~]*\n$/);
  expect((await box.sh(script)).stderr).toBe("");
});

test("a NUL in the crash notice cannot name a host file", async () => {
  const box = new Box("mkdir data; echo secret >outside");
  for (const path of ["/..\\0/..\\0/outside", "/rw-data/..\\0/outside", "/..\\0x/..\\0y/outside\\0z"]) {
    const result = await box.sh(`printf '${NOTICE}\\n# ${path}\\n'; exit 3`, DATA);
    expect(result).toMatchObject({ status: 3, stderr: "" });
  }
});

test.each(["jbox: error: no", "jbox:error:no", "it's jbox: hint: \x1b", "jbox\u034f: error: no"])(
  "a report named %j does not pass for a message, and the shell reads its name back",
  async (name) => {
    const box = new Box();
    const script = `echo text >"/$0"; printf '${NOTICE}\\n# /%s\\n' "$0"; exit 3`;
    const { stderr } = await box.run(["bash", "-c", script, name]);
    expect(stderr.replaceAll("\u034f", "").match(/jbox:/g)).toHaveLength(1);
    expect(box.host(`cat ${/its report is (.*)/.exec(stderr)[1]}`)).toBe("text\n");
  },
);

test("a device in a volume is not read as a report", async () => {
  const host = afterMounting("mount --bind /dev/zero data/zero");
  const result = await new Box("mkdir data; touch data/zero").sh(
    `printf '${NOTICE}\\n# /rw-data/zero\\n'; exit 3`,
    DATA,
    host,
  );
  expect(result).toMatchObject({ status: 3, stderr: "" });
});

test("the last notice counts, on a line of its own, and without one only a report's usual name does", async () => {
  const box = new Box();
  const report = async (script) => /upper(.*)\n/.exec((await box.sh(`${script}; exit 3`)).stderr)?.[1];
  const files =
    "echo text | { read line; for name in a b my_hs_err_pid1.log hs_err_pid1.log~ hs_err_pidx.log; do echo $line >/$name; done; }";
  expect(await report(`${files}; printf '${NOTICE}\\n# /%s\\n' a b; printf 'x${NOTICE}\\n# /a\\n'`)).toBe("/b");
  expect(await report(files)).toBeUndefined();
  expect(await report("echo text >/hs_err_pid123.log")).toBe("/hs_err_pid123.log");
});
