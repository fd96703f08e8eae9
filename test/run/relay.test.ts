// Under --untrusted, jbox-run relays the streams through pipes of its own.
import { expect, test } from "bun:test";
import fc from "fast-check";
import { Box, calledBy, refusing } from "../support/box";
import { limitBox, programOf, reached } from "../support/limits";
import { PROBE, probeOnHost, probeTest, withProbes } from "../support/probes";
import { statusField, until } from "../support/process";
import { samples } from "../support/property";
import { openTerminal } from "../support/terminal";

const FLAGS = "--untrusted --time=900 --memory=0";
const RUN = `jbox-run ${FLAGS} image`;

test("it acts like the command itself, for any bytes and any amount", async () => {
  const box = new Box("head -c 3000000 /dev/urandom >in");
  const line = `cat in | ${RUN} cat | cmp - in; ${RUN} cat <in >out; cmp in out; ${RUN} sh -c 'echo "$0" >&2; exit 7' 'x y'`;
  expect(await box.start(["sh", "-ec", line]).result).toEqual({ status: 7, stdout: "", stderr: "x y\n" });
});

test("an input that never ends, that is never read, or that has ended blocks nothing", () => {
  const script = `mkfifo open; ${RUN} sh -c 'echo done' <>open; yes | ${RUN} head -n 1; ${RUN} cat <&-
    echo input | ${RUN} sh -c 'sleep 0.2; cat /dev/stdin'`;
  expect(new Box().host(script)).toBe("done\ny\ninput\n");
});

test.each(["%s <in", "cat in | %s"])(
  "fed by %j, it leaves unread exactly what the same command does on the host",
  (form) => {
    const box = new Box("seq 100000 >in");
    const counts = [0, 1, 4096, 65536, ...samples(fc.nat(600_000), 6)];
    const rests = (prefix) =>
      counts.map((count) =>
        form.replace(
          "%s",
          `{ read; ${prefix} dd bs=999 count=${count} iflag=count_bytes,fullblock status=none | cksum; cksum; }`,
        ),
      );
    expect(box.host(rests(RUN).join("\n"))).toBe(box.host(rests("").join("\n")));
  },
);

test("a huge input that is not read costs nothing", () => {
  const line = `truncate -s 8G in; { jbox-run --debug ${FLAGS} image true 2>&1 | grep -c '^read('; grep pos /proc/self/fdinfo/0; } <in`;
  const [reads, position] = new Box().host(line).match(/\d+/g).map(Number);
  expect([reads < 200, position]).toEqual([true, 0]);
});

test("the program can change neither a file nor the terminal", () => {
  const box = new Box("echo input >in");
  const attack = "for n in 0 3; do echo x >/dev/fd/$n; echo x >&$n; chmod 777 /dev/fd/$n; touch /dev/fd/$n; done";
  const before = box.snapshot("in");
  expect(
    box.host(`${RUN} bash -c 'stat -Lc %F /proc/$$/fd/[12]; ${attack}; true' <>in 3<in >out 2>err; cat in out`),
  ).toBe("input\nfifo\nfifo\n");
  expect(box.snapshot("in")).toBe(before);
  const onTerminal = `${RUN} sh -c 'stat -Lc %F /dev/std*; ls /dev/console || echo >/dev/tty || echo no\\$TERM' 2>&1`;
  expect(box.host(`TERM=vt100 script -qec "${onTerminal}" /dev/null`)).toMatch(
    /^(fifo\r\n){3}.*No such file.*No such device.*\nno\r\n$/s,
  );
});

test("an input that is a regular file is one for the program too", () => {
  const look = "stat -Lc '%F %s' /dev/stdin; ls /proc/$$/fd; readlink /proc/$$/fd/0";
  const box = new Box("seq 1000 >'secret name'");
  expect(box.host(`${RUN} bash -c "${look.replaceAll("$", "\\$")}; true" <'secret name'`)).toBe(
    "regular file 3893\n0\n1\n2\n/\n",
  );
});

test.each([
  ["has been read in part", "{ read; %s; } <in", "2\n"],
  ["has been deleted", "{ rm in; %s; } <in", "1\n2\n"],
  ["has been replaced", "{ rm in; echo other | tee in >'in (deleted)'; %s; } <in", "1\n2\n"],
  ["is open only for writing", "%s 0>>in", ""],
])("the program sees no more of a file than the caller offers, if that %s", (_, form, wanted) => {
  expect(new Box("seq 2 >in").host(form.replace("%s", `${RUN} cat /dev/stdin`))).toBe(wanted);
});

test("descriptors that share a file go on sharing it, and others do not", () => {
  const box = new Box("seq 4 >in");
  const read = `${RUN} bash -c 'read a; read b <&3; echo $a $b' /dev/fd/3`;
  expect(box.host(`${read} <in 3<&0; ${read} <in 3<in; cat in | ${read} 3<&0`)).toBe("1 2\n1 1\n1 2\n");
  const write = `${RUN} bash -c 'for n in {1..2000}; do echo $n >&$((1 + n % 2 * 2)); done' /dev/fd/3`;
  expect(box.host(`${write} 3>&1`)).toBe(box.host("seq 2000"));
  expect(box.host(`script -qec "${RUN} sh -c 'echo hi >/dev/fd/3' 3>&1" /dev/null`)).toBe("hi\r\n");
});

test("a descriptor that is open both ways is refused, unless it is /dev/null", async () => {
  const [box, words] = [
    new Box("echo old >f"),
    [...FLAGS.split(" "), "image", "sh", "-c", "head -c 999999 /dev/zero >/dev/fd/3"],
  ];
  expect(await box.jboxRun(words, calledBy('exec "$@" 3<>f'))).toFail(118, "both reading and writing", "3>FILE");
  expect((await box.jboxRun(words, calledBy('exec "$@" 3<>/dev/null'))).status).toBe(0);
});

test("a reader that has left gives SIGPIPE, even for one line", () => {
  const box = new Box("mkdir v; mkfifo v/go");
  const run = (script) => `jbox-run ${FLAGS} --rw-volume v:/v image sh -c '${script}'`;
  const before = `{ cat v/go; ${run("echo hi")}; echo $? >status; } | { exec <&-; : >v/go; }; cat status`;
  const during = `${run("echo one; cat /v/go; sleep 0.2; echo two")} | { read; exec <&-; : >v/go; }; echo $PIPESTATUS`;
  expect(box.host(`set +e; ${before}; ${during}`)).toBe("141\n141\n");
});

test("the writer learns at once that the program has closed its input", () => {
  const program = `jbox-run ${FLAGS} --rw-volume v:/v image sh -c 'exec <&-; cat /v/go'`;
  expect(new Box("mkdir v; mkfifo v/go").host(`set +e; { yes; echo $? >v/go; } | ${program}`)).toBe("141\n");
});

probeTest("the caller's pipe is out of the program's reach", () => {
  const program = `jbox-run ${FLAGS} ${withProbes()} image sh -c 'echo forged >/dev/stdin; ${PROBE} 9 async'`;
  expect(new Box().host(`{ sleep 0.5; echo real; } | { ${program}; ${probeOnHost()} 0 flags; cat; }`)).toBe(
    "alive\n0 0\nalive\nreal\n",
  );
});

test.each(["2>&1 | cat", ">out 2>&1; cat out"])("with %j, the order of the two streams holds", (redirection) => {
  const box = new Box();
  expect(box.host(`${RUN} bash -c 'for n in {1..2000}; do echo $n >&$((1 + n % 2)); done' ${redirection}`)).toBe(
    box.host("seq 2000"),
  );
});

test("a referee can talk to the program over pipes, and sees the end of its output", () => {
  const script = `coproc ${RUN} sh -c 'read n; echo $((n * 2)); read n; echo $((n * 2)); exec >&-; read n'
    for n in 1 21; do echo $n >&"\${COPROC[1]}"; read answer <&"\${COPROC[0]}"; echo $answer; done
    read <&"\${COPROC[0]}" || echo end`;
  expect(new Box().host(script)).toBe("2\n42\nend\n");
});

test("output that cannot be written is a failure, and a reader may leave", async () => {
  const box = limitBox();
  expect(await box.limited(FLAGS, "echo out", calledBy('exec "$@" >/dev/full'))).toFail(
    125,
    "cannot write the program's output",
  );
  const unlimited = "--untrusted --time=0 --memory=0 --disk=0 --processes=0";
  expect(await box.limited(unlimited, "echo out; sleep 300", calledBy('exec "$@" >/dev/full'))).toFail(125);
  expect(box.host(`${RUN} yes 2>&1 | head -n 1; echo $PIPESTATUS`)).toBe("y\n141\n");
});

test("input that cannot be read is a failure, and not the end of the input", async () => {
  const host = { ...refusing({ call: "tee", errno: "EPERM" }), ...calledBy('echo input | "$@"') };
  expect(await limitBox().limited(FLAGS, "cat; sleep 300", host)).toFail(125, "cannot read the program's input");
});

test.each([
  ["both streams", "cat /dev/zero & cat /dev/zero >&2; wait"],
  ["standard error", 'trap "" PIPE; while :; do cat /dev/zero >&2; done'],
  ["standard output", 'trap "" PIPE; while :; do cat /dev/zero 2>/dev/null; done'],
])("a program that floods %s gets no more output than the disk's size, and is ended", async (_, script) => {
  const { status, limit, stdout, stderr } = await limitBox().limited(`${FLAGS} --disk=2000000`, script);
  expect(stdout.length + stderr.length).toBeWithin(1.99e6, 2.01e6);
  expect([status, limit, stderr.endsWith(reached("disk 2000000"))]).toEqual([153, "disk", true]);
});

test.each([
  ["--output=1000", 1000, 0, null],
  ["--output=1000", 1001, 153, "output"],
  ["--untrusted --disk=1m", 1 << 20, 0, null],
  ["--untrusted --disk=1m", (1 << 20) + 1, 153, "disk"],
  ["--untrusted --disk=4k --output=1m", 1 << 20, 0, null],
  ["--untrusted --disk=4k --output=0", 1 << 20, 0, null],
  ["--untrusted --output=1k", 1025, 153, "output"],
])("with %s, %d bytes on three streams give %d", async (flags, size, status, limit) => {
  const box = limitBox();
  const script = `head -c ${size - 20} /dev/zero; head -c 10 /dev/zero >/dev/fd/3; head -c 10 /dev/zero >&2`;
  const result = await box.limited(flags, script, calledBy('exec "$@" >a 2>b 3>c'));
  expect(result).toMatchObject({ status, limit, limitsReached: limit ? [limit] : [] });
  expect(Number(box.host("cat a b c | tr -dc '\\0' | wc -c"))).toBe(limit ? size - 1 : size);
});

test("files and output each have their own room, and a program that fills the disk keeps its status", async () => {
  const script = "head -c 900000 /dev/zero; cat /dev/zero >/f; stat -c %s /f >&2; exit 3";
  const { status, stderr } = await limitBox().limited(`${FLAGS} --disk=1000000`, script);
  expect([status, stderr]).toEqual([
    3,
    expect.stringMatching(`No space left.*\n100\\d{4}\n${reached("disk 1000000")}$`),
  ]);
});

test("a reader that has stalled does not keep a run from ending at its limit", async () => {
  const box = limitBox("mkfifo fifo");
  box.start(["sh", "-c", "exec sleep 300 <fifo"]);
  expect(await box.limited("--untrusted --time=0.3", "cat /dev/zero", calledBy('exec "$@" >fifo'))).toMatchObject({
    status: 124,
    stderr: expect.stringMatching(`^${reached("time 0.3")}.*descriptor 1 has stalled.*\n$`),
  });
});

test("a slow reader gets all the output of a run that has ended in time", async () => {
  const box = limitBox("mkfifo fifo go");
  const reader = box.start(["sh", "-c", "exec <fifo; cat go; wc -c"]);
  const running = box.begin("--untrusted --time=1", ["head", "-c", "100000", "/dev/zero"], calledBy('exec "$@" >fifo'));
  await until("the report is there", () => box.has("report") && box.read("report"));
  // The limit passes, and so does the patience that a run beyond it would get.
  await Bun.sleep(2200);
  box.host(": >go");
  expect([(await box.finish(running)).status, (await reader.result).stdout]).toEqual([0, "100000\n"]);
});

test("on a terminal, it reads what is typed, and it runs in the background too", async () => {
  const terminal = openTerminal(new Box());
  terminal.type(`${RUN} sh -c 'echo started$?; read x; echo got $x'; echo ended$?\n`);
  await terminal.shown(/started0/);
  terminal.type("typed\n");
  // Whatever is typed before jbox-run has ended is the program's input.
  await terminal.shown(/got typed\r\nended0/);
  terminal.type(`stty tostop; ${RUN} sh -c 'cat; echo out; exit 7' & wait $!; echo status=$?\n`);
  expect((await terminal.shown(/out\r\n.*status=(\d+)\r/s))[1]).toBe("7");
});

test.each(["INT", "TERM", "HUP"])("SIG%s to the process group ends the program and a calling loop", async (name) => {
  const box = limitBox();
  const loop = `for n in 1 2; do jbox-run --report=report ${FLAGS} image sh -c 'trap "" INT TERM HUP; exec sleep 900'; echo next; done`;
  const { pid, child, result } = box.start(["bash", "-c", loop]);
  const program = await programOf(pid, "sleep");
  process.kill(-pid, `SIG${name}`);
  expect(await result).toMatchObject({ stdout: "", stderr: "" });
  expect([child.signalCode, statusField(program, "State"), box.host("ls -A tmp")]).toEqual([
    `SIG${name}`,
    undefined,
    "",
  ]);
  expect(JSON.parse(box.read("report"))).toMatchObject({ signal: { HUP: 1, INT: 2, TERM: 15 }[name], limit: null });
});

test("a program that dies of its own SIGINT does not pass that off as the caller's", async () => {
  const { child, result } = new Box().start([...RUN.split(" "), "bash", "-c", "kill -INT $$"]);
  expect([(await result).status, child.signalCode]).toEqual([130, null]);
});

test("SIGINT in the first moments is never lost, and leaves nothing", async () => {
  const box = limitBox();
  for (let delay = 0; delay < 60; delay += 2) {
    const { pid, result } = box.begin(FLAGS, ["sleep", "900"]);
    await Bun.sleep(delay);
    process.kill(-pid, "SIGINT");
    const { status, stderr } = await result;
    expect([delay, status, stderr, box.host("ls -A tmp")]).toEqual([delay, 130, "", ""]);
  }
});
