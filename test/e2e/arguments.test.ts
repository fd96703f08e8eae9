import { expect, test } from "bun:test";
import { version } from "../../package.json";
import { FLAGS } from "../../src/cli/flags";
import { Box, DATA } from "../support/box";
import { procFile } from "../support/process";

test.each([
  ["", 64],
  ["--help", 65],
  ["--version", 65],
])("jbox %s prints the version and the usage on standard error", async (words, wanted) => {
  const { status, stdout, stderr } = await new Box().jbox(words);
  expect({ status, stdout }).toEqual({ status: wanted, stdout: "" });
  for (const text of [version, "jbox: error:", ...Object.keys(FLAGS)]) expect(stderr).toContain(text);
  expect(stderr).not.toContain("\x1b");
});

test("a malformed command line is refused, and nothing is created", async () => {
  const box = new Box("mkdir a");
  const before = box.snapshot();
  expect(await box.run("")).toFail(64, "no command");
  expect(await box.run("true", "--ro-volum a:/a")).toFail(65, '"--ro-volum"', "Did you mean --ro-volume?");
  expect(await box.run("true", "-Xmx1g")).toFail(65, "go after its name");
  expect(await box.run("", "--env-var")).toFail(66, "--env-var needs a value");
  expect(await box.run("true", "--env-var --debug")).toFail(66, "--env-var needs a value");
  expect(await box.run("true", "--env-var --ro-volume=a:/b")).toFail(66, "--env-var needs a value");
  for (const flag of ["--image-basedir", "--sandbox-dir"])
    expect(await box.jbox([`${flag}=`, "true"])).toFail(66, flag);
  expect(await box.run("true", "--debug=yes")).toFail(66, "takes no value");
  expect(await box.run("true", "--sandbox-dir other")).toFail(67, "--sandbox-dir");
  expect(await box.run("true", "--shm-size 1m --shm-size 2m")).toFail(67, "--shm-size");
  expect(await box.jbox("--sandbox-dir run true")).toFail(68, "--image-basedir");
  expect(await box.jbox("--image-basedir image true --sandbox-dir run")).toFail(68, "--sandbox-dir", '"true"');
  for (const flag of ["--ro-volume", "--rw-volume"]) {
    for (const value of ["a", "a:", ":/a", "a:/b:/c"]) expect(await box.run("true", [flag, value])).toFail(69, flag);
    expect(await box.run("true", [flag, "a\\b:/a"])).toFail(70, flag, "backslash");
    expect(await box.run("true", [flag, "a:a"])).toFail(71, flag, "absolute");
  }
  expect(await box.run("true", "--rw-volume a:/a:ro")).toFail(69, "\n  --ro-volume a:/a\n");
  expect(await box.run("true", "--env-var NAME")).toFail(72, '"NAME"');
  expect(await box.run("true", "--env-var =value")).toFail(72, "no name");
  expect(await box.run("true", "--shm-size 64M")).toFail(73, "Write 64m");
  expect(await box.run("true", "--shm-size 99999999999999999999")).toFail(73, "too large");
  expect(box.snapshot()).toBe(before);
});

test("the program's arguments arrive untouched, jbox's and Bun's flags among them", async () => {
  const words = ["--debug", "--help", "--version", "", "--", "a b", "*", "--env-var=A=b", "--smol", "-e"];
  const { stdout, log } = await new Box().run(["sh", "-c", 'printf "[%s]" "$@"', "sh", ...words]);
  expect(log).toBe(words.map((word) => `[${word}]`).join(""));
  expect(stdout).toBe("");
});

test("flags may be joined to their values, and may end with --", async () => {
  expect((await new Box().run("-- env", "--env-var=A=b=c")).log).toBe("A=b=c\n");
});

test("paths, arguments and values are bytes", () => {
  const box = Box.withImage();
  const printed = box.host(String.raw`
    odd=$'\xff\xfe\n\xc3'
    mv image "image$odd"; mkdir "data$odd"
    jbox --image-basedir "image$odd" --sandbox-dir "run$odd" --rw-volume "data$odd:/data$odd" --env-var "V=$odd" \
      sh -c 'printf %s "$V|$1" >"/data$V/out"' sh "$odd"
    od -An -tx1 "data$odd/out"`);
  expect(printed.trim()).toBe("ff fe 0a c3 7c ff fe 0a c3");
});

test("a volume's paths may hold escaped colons and backslashes", async () => {
  const box = new Box(String.raw`mkdir 'r:o\' 'r\:w'; echo seen >'r:o\/file'`);
  const flags = String.raw`--ro-volume r\:o\\:/in\:\\ --rw-volume r\\\:w:/out\:`;
  expect((await box.sh(String.raw`cat '/in:\/file' >/out:/copy`, flags)).status).toBe(0);
  expect(box.read(String.raw`r\:w/copy`)).toBe("seen\n");
});

test("the image's and the sandbox's paths may hold the overlay's separators", async () => {
  const [image, sandbox] = ["a:b,upperdir=x\\c", "d,e::f\\"];
  const box = Box.withImage(`mv image '${image}'`);
  const { status } = await box.jbox(["--image-basedir", image, "--sandbox-dir", sandbox, "touch", "/made"]);
  expect(status).toBe(0);
  expect(box.has(`${sandbox}/upper/made`)).toBe(true);
});

test("relative paths start from the working directory, with symlinks and .. as the kernel takes them", async () => {
  const box = new Box("mkdir -p deep/er deep/data; ln -s deep/er link");
  const { status } = await box.jbox(
    "--image-basedir ./image/ --sandbox-dir link/../run/ --rw-volume link/../data:/d touch /d/x",
  );
  expect(status).toBe(0);
  expect([box.has("deep/run/upper"), box.has("deep/data/x")]).toEqual([true, true]);
});

test("a megabyte of arguments and variables gets through", async () => {
  const value = "v".repeat(100_000);
  const flags = [1, 2, 3, 4, 5].flatMap((n) => ["--env-var", `V${n}=${value}`]);
  const { log } = await new Box().run(["sh", "-c", 'echo "$V1$V5$*" | wc -c', "sh", ...Array(5).fill(value)], flags);
  expect(log).toBe("700005\n");
});

test("users' text is escaped in messages", async () => {
  const result = await new Box("mkdir data").run("true", [...DATA.split(" "), "--ro-volume", 'x\x1b[2J\n"y:/a']);
  expect(result).toFail(82, String.raw`"x\033[2J\n\"y"`);
  expect(result.stderr).not.toContain("\x1b");
});

test("Docker's flags keep their exit status, and get a hint", async () => {
  const box = new Box();
  expect(await box.run("true", "-v /srv/app:/app:ro")).toFail(65, "  --ro-volume /srv/app:/app");
  expect(await box.run("true", "-p 8080:80")).toFail(65, "no port needs publishing");
  expect(await box.jbox("run -it --rm eclipse-temurin:21-jre java")).toFail(68, "no subcommands");
});

test("the values of variables are masked where ps reads them, and still reach the program", async () => {
  const script = 'echo "$A $B"; echo ready; sleep 300';
  const running = await new Box().ready(["sh", "-c", script, "--env-var=C=d"], "--env-var A=abc --env-var=B=x=y");
  await running.logged("abc x=y\n");
  const shown = "jbox --image-basedir image --sandbox-dir run1 --env-var A=*** --env-var=B=*** sh -c";
  expect(procFile(running.pid, "cmdline").split("\0")).toEqual([...shown.split(" "), script, "--env-var=C=d", ""]);
});

test("the values are masked in a very long command line too", async () => {
  const { pid } = await new Box().ready(["sh", "-c", "echo ready; sleep 300"], `--env-var A=${"secret".repeat(5000)}`);
  expect(procFile(pid, "cmdline")).toContain(`A=${"*".repeat(30_000)}\0`);
});
