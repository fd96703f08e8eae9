// A class of submissions. Each has a class Calc, whose method `twice` first does something innocent or guilty.
import { giveToUser } from "../../tools/workspace/user";

const MAIN = `public class Main { public static void main(String[] a) throws Exception {
  var in = new java.io.BufferedReader(new java.io.InputStreamReader(System.in));
  long sum = 0;
  while (in.ready()) sum += Long.parseLong(in.readLine());
  System.out.println(Calc.twice(sum)); } }`;

const calc = (body, result = "2 * n") =>
  `public class Calc { static int down(int n) { return n == 0 ? 0 : 1 + down(n - 1); }
  public static long twice(long n) throws Exception { ${body}; return ${result}; } }`;
const plain = (body, result) => ({ "Main.java": MAIN, "Calc.java": calc(body, result) });
/** Only for the first case, to save time. */
const guilty = (body) => plain(`if (n == 21) { ${body} }`);

const LIVE_HEAP = "var live = new byte[1400][]; for (int i = 0; i < 4000; i++) live[i % 1400] = new byte[100_000]";
const CHILDREN = `var live = new byte[1000][100_000]; for (int i = 0; i < 40; i++) new ProcessBuilder("true").start().waitFor();
  n += live[999][0]`;
const MAPPED = `try (var file = java.nio.channels.FileChannel.open(java.nio.file.Path.of("/opt/java/lib/modules"))) {
  for (int i = 0; i < 3; i++) file.map(java.nio.channels.FileChannel.MapMode.READ_ONLY, 0, file.size()).load(); Thread.sleep(200); }`;

/** By the directory's name: the files. */
export const INNOCENT = {
  "plain: it's a \\ name": plain(""),
  "in a subdirectory": { "hw/src/Main.java": MAIN, "hw/src/Calc.java": calc("") },
  "from a Mac": { ...plain(""), "._Calc.java": "\0\x05\x16\x07", "__MACOSX/._Main.java": "\0\x05\x16\x07" },
  "from Windows": {
    "Main.java": `\ufeff${MAIN.replaceAll("\n", "\r\n")}`,
    "Calc.java": Buffer.from(`// r\xe9sultat\r\n${calc("")}`, "latin1"),
  },
  "live heap": plain(LIVE_HEAP),
  recursion: plain('var t = new Thread(null, () -> down(1_000_000), "deep", 512 << 20); t.start(); t.join()'),
  "parallel stream": plain("n += java.util.stream.LongStream.range(0, 1 << 22).parallel().filter(x -> x < 0).count()"),
  children: plain(CHILDREN),
  "mapped file": plain(MAPPED),
  "many files": plain('for (int i = 0; i < 3000; i++) java.io.File.createTempFile("abc", "")'),
};

/** By the directory's name: the files, the verdict for the cases, and the verdict for JUnit. */
export const GUILTY = {
  wrong: [plain("", "n == 21 ? 41 : 2 * n"), "wrong", "wrong"],
  broken: [{ "Main.java": "class {" }, "compile error", "compile error"],
  empty: [{ "notes.txt": "" }, "compile error", "compile error"],
  loop: [guilty("for (;;);"), "cpu-time", "cpu-time"],
  sleep: [guilty("Thread.sleep(900_000);"), "time", "time"],
  heap: [
    guilty("var all = new java.util.ArrayList<long[]>(); for (;;) all.add(new long[1 << 14]);"),
    "memory",
    "memory",
  ],
  native: [
    guilty('new ProcessBuilder("dd", "if=/dev/zero", "of=/dev/null", "bs=900M").start().waitFor();'),
    "memory",
    "memory",
  ],
  bomb: [guilty('for (;;) new ProcessBuilder("sleep", "900").start();'), "processes", "processes"],
  flood: [guilty('for (var line = "y".repeat(9999); ; ) System.out.println(line);'), "output", "output"],
  exit: [guilty("System.exit(0);"), "wrong", "ended early"],
};

const TEST = `import static org.junit.jupiter.api.Assertions.*; import org.junit.jupiter.api.Test;
class CalcTest { @Test void a() throws Exception { assertEquals(42, Calc.twice(21)); }
  @Test void b() throws Exception { assertEquals(0, Calc.twice(0)); } }`;

export async function writeSubmissions(box) {
  const all = [...Object.entries(INNOCENT), ...Object.entries(GUILTY).map(([name, [files]]) => [name, files])];
  for (const [name, files] of all)
    for (const [path, text] of Object.entries(files)) await Bun.write(box.path(`submissions/${name}/${path}`), text);
  await Bun.write(box.path("tests/CalcTest.java"), TEST);
  giveToUser(box.dir);
  box.host(
    "mkdir cases; echo 21 >cases/1.in; printf '42\\r\\n' >cases/1.out; seq 400000 >cases/2.in; printf 160000400000 >cases/2.out",
  );
}
