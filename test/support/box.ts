// One test's directory, where the unprivileged user runs the compiled jbox.
import { existsSync, mkdtempSync, readFileSync, rmSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { run } from "../../tools/shell";
import { AS_USER, giveToUser } from "../../tools/workspace/user";
import { inTime, start, until } from "./process";
import { binDirectory, javaClasses, javaImage, removeAfterTest, sharedDirectory, toolboxImage } from "./shared";

/** Flags for a volume at /rw-data, once the test has made the directory. */
export const DATA = "--rw-volume data:/rw-data";

export class Box {
  dir = removeAfterTest(mkdtempSync(join(sharedDirectory(), "box-")));
  env = { PATH: `${binDirectory()}:/usr/bin:/bin:/usr/sbin:/sbin` };
  runs = 0;

  /** `image` is a symlink to a shared image; `setUp` is a host script that runs first. */
  constructor(setUp = "", image = toolboxImage()) {
    symlinkSync(image, this.path("image"));
    giveToUser(this.dir);
    if (setUp) this.host(setUp);
  }

  /** With an image of its own, which `setUp` may change. */
  static withImage(setUp = "") {
    const box = new Box();
    rmSync(box.path("image"));
    box.host(`cp -a ${toolboxImage()} image\n${setUp}`);
    return box;
  }

  static ownedByRoot() {
    const box = Box.withImage();
    run(["chown", "-hR", "0:0", box.dir]);
    return box;
  }

  static withJava(setUp = "") {
    return new Box(`ln -s ${javaClasses()} app\n${setUp}`, javaImage());
  }

  path(relative) {
    return join(this.dir, relative);
  }

  has(relative) {
    return existsSync(this.path(relative));
  }

  read(relative) {
    return readFileSync(this.path(relative), "utf8");
  }

  mode(relative) {
    return (statSync(this.path(relative)).mode & 0o7777).toString(8);
  }

  /** Everything about a tree that a run could change. */
  snapshot(relative = ".") {
    const script = `find "$0" -printf '%p %y %m %U:%G %s %T@ %C@ %l\\n' | sort`;
    return run(["sh", "-c", script, relative], { cwd: this.dir });
  }

  /** Runs a script on the host as the user, and returns its output; it must succeed. */
  host(script) {
    return run([...AS_USER, "bash", "-ec", script], { cwd: this.dir, env: this.env });
  }

  /** Starts a command as the user. `before` runs before the change of user, and `via` runs after it. */
  start(command, { before = [], via = [], user = AS_USER, seconds = undefined, ...options } = {}) {
    const running = start([...before, ...user, ...via, ...command], { cwd: this.dir, env: this.env, ...options });
    const wanted = `${JSON.stringify(command.join(" ").slice(0, 200))} has ended and closed its output`;
    return { ...running, result: inTime(wanted, running.result, seconds) };
  }

  /** jbox with just these words. */
  jbox(words, options) {
    return this.start(["jbox", ...split(words)], options).result;
  }

  /** jbox-run with just these words. */
  jboxRun(words, options) {
    return this.start(["jbox-run", ...split(words)], options).result;
  }

  /** jbox on `image` and a new sandbox directory: run1, run2 and so on. */
  launch(command, flags = [], options = {}) {
    const sandbox = `run${++this.runs}`;
    const words = ["--image-basedir", "image", "--sandbox-dir", sandbox, ...split(flags), ...split(command)];
    return this.watch(sandbox, this.start(["jbox", ...words], options));
  }

  /** Adds the logs to a run that has been started on `sandbox`. */
  watch(sandbox, { result, ...running }) {
    const read = (name) => {
      const path = [`${sandbox}/upper/rw-data/logs/${name}`, `data/logs/${name}`].find(
        (each) => this.has(each) && statSync(this.path(each)).isFile(),
      );
      // One test leaves a log of 100 GB, nearly all of it a hole.
      return path && statSync(this.path(path)).size < 1e8 ? this.read(path) : "";
    };
    const withLogs = result.then((ended) => ({ ...ended, log: read("stdout.log"), errorLog: read("stderr.log") }));
    withLogs.catch(() => {});
    return {
      ...running,
      logged: (text) => until(`stdout.log has ${JSON.stringify(text)}`, () => read("stdout.log").includes(text)),
      result: withLogs,
    };
  }

  /** Launches a command, and waits until it has logged "ready". */
  async ready(command, flags, options) {
    const running = this.launch(command, flags, options);
    await running.logged("ready");
    return running;
  }

  run(command, flags, options) {
    return this.launch(command, flags, options).result;
  }

  /** Runs a script inside the sandbox. */
  sh(script, flags, options) {
    return this.run(["bash", "-c", script], flags, options);
  }
}

function split(words) {
  return typeof words === "string" ? words.split(" ").filter(Boolean) : words;
}

/** Options to run jbox after a script has made mounts, in namespaces that vanish with it. jbox gets no capability. */
export function afterMounting(script, ...namespaces) {
  const rest = 'exec setpriv --inh-caps=-all --ambient-caps=-all "$@"';
  const unshare = ["unshare", "--map-current-user", "--keep-caps", "--mount", ...namespaces];
  return { via: [...unshare, "bash", "-ec", `${script}\n${rest}`, "-"] };
}

/** Options to run jbox after root has run a script, in a mount namespace that takes the script's mounts with it. */
export function afterRootMounting(script, ...namespaces) {
  return { before: ["unshare", "--mount", ...namespaces, "bash", "-ec", `${script}\nexec "$@"`, "-"] };
}

/** Options to run jbox after root has made FUSE mounts. Their daemons end with the PID namespace. */
export function afterFuse(script, ...namespaces) {
  return afterRootMounting(script, ...namespaces, "--pid", "--fork", "--mount-proc", "bash", "-c", '"$@"; exit', "-");
}

/** Options to run jbox under a real seccomp filter: see seccomp.ts for the rules. */
export function refusing(...rules) {
  return { before: [process.execPath, join(import.meta.dir, "seccomp.ts"), JSON.stringify(rules)] };
}

/** Options to run jbox from a host script, which calls it as "$@". */
export function calledBy(script) {
  return { via: ["bash", "-c", script, "-"] };
}
