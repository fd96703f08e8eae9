// The man pages, made from the tables in the source.
import { description, version } from "../../package.json";
import { FAILURES, type FailureTable } from "../../src/failure";
import { IMAGE_FAILURES } from "../../src/image/failures";
import { FORWARDED_SIGNALS } from "../../src/plan/policy";
import {
  type FlagEntry,
  flags,
  IMAGE_SYNOPSIS,
  imageFlags,
  RUN_SYNOPSIS,
  runFlags,
  SYNOPSIS,
  WHERE_DOCS_ARE,
} from "./flags";

const EXAMPLE = `jbox-image ./image && mkdir data
jbox --image-basedir ./image --sandbox-dir ./run1 \\
     --ro-volume ./app:/app --rw-volume ./data:/rw-data \\
     java -cp /app Hello
cat data/logs/stdout.log`;

/** By the command's name. */
export function manPages(): Record<string, string> {
  return { jbox: jboxPage(), "jbox-image": imagePage(), "jbox-run": runPage() };
}

function jboxPage(): string {
  return page("jbox", description, {
    SYNOPSIS: roff(SYNOPSIS),
    DESCRIPTION:
      roff(`jbox runs COMMAND as PID 1 of new user, mount and PID namespaces, on a writable overlay of a read-only image.
The network is the host's.
Standard input is /dev/null, and the output goes to stdout.log and stderr.log in /rw-data/logs inside the sandbox.`),
    IMAGES: withCommands(
      `An image is a directory that holds a root file system with Java in it.
jbox-image makes one from the host's Java, and Apptainer makes one from a registry's image.
Neither command needs root:`,
      "jbox-image DIR\napptainer build --fix-perms --sandbox DIR docker://NAME",
    ),
    OPTIONS: `${roff(`The flags end at the first argument that is not a flag, or after --.
In a volume, write \\: for a colon and \\\\ for a backslash.`)}\n${options(flags)}`,
    SIGNALS: roff(`These signals are passed on to the program: ${FORWARDED_SIGNALS.join(", ")}.
Ctrl-Z stops the whole sandbox.`),
    "EXIT STATUS": `The status is the program's own, or 128 + N if signal N ended the program. jbox's own failures also print "jbox: error:".\n${statuses(FAILURES)}`,
    EXAMPLE: verbatim(EXAMPLE),
    "SEE ALSO": roff(`jbox-image(1), jbox-run(1), user_namespaces(7), pivot_root(2).\n${WHERE_DOCS_ARE}`),
  });
}

function runPage(): string {
  return page("jbox-run", "Run a command in a jbox sandbox, like any other command", {
    SYNOPSIS: roff(RUN_SYNOPSIS),
    DESCRIPTION: roff(`jbox-run runs COMMAND in the same sandbox as jbox does, on the image in the directory IMAGE.
The program gets the caller's standard input, output and error, and no log is written.
It starts in the caller's working directory if a volume contains that directory, or is mounted at its host path below it.
Otherwise it starts in /.
The sandbox directory is temporary. jbox-run removes it after the run, but keeps a JVM's crash report or heap dump.
The limits, --no-network and --untrusted confine a program that is not trusted, and --report says how it has ended.
With --missing, which needs strace, it then lists the files that the program looked for and that only the host has.
jbox-run is a symlink to the jbox binary.`),
    OPTIONS: `${roff("The flags come before IMAGE. In a volume, write \\: for a colon and \\\\ for a backslash.")}\n${options(runFlags)}`,
    ENVIRONMENT: roff(`The program gets PATH, HOME, a UTF-8 LANG, TERM on a terminal, and whatever --env-var names.
TMPDIR is the first place that jbox-run tries for the sandbox directory.`),
    "EXIT STATUS": roff(
      "The status is the program's own. It is 124 after a limit on time, 137 after the limit on memory, and 153 if output was cut off.\nA launch that fails has one of the statuses in jbox(1).",
    ),
    EXAMPLE: verbatim("jbox-image ./image\njbox-run --ro-volume ./app ./image java -jar ./app/app.jar"),
    "SEE ALSO": roff(`jbox(1), jbox-image(1).\n${WHERE_DOCS_ARE}`),
  });
}

function imagePage(): string {
  return page("jbox-image", "Make an image for jbox from the host's Java", {
    SYNOPSIS: roff(IMAGE_SYNOPSIS),
    DESCRIPTION: withCommands(
      `jbox-image fills DIR, which must be new or empty, with a root file system for jbox.
The image gets the Java runtime that JAVA_HOME or PATH names, a shell with the usual programs, and their libraries.
With --with, it also gets installed software, at the same paths as on the host.
For a program in a dpkg, RPM or conda package, it gets that package and its dependencies.
The file /etc/jbox-image.json in the image records how the image was made.
If a program fails in the image, jbox-run --missing lists the files that the image lacks.
jbox-image tries the image in a sandbox before it calls the image ready.
jbox-image needs neither root nor a network, and DIR gets either a whole image or nothing.
With --check, jbox-image compares the image in DIR with the host, and exits with 1 if they differ.
jbox-image is a symlink to the jbox binary.
This command deletes an image:`,
      "chmod -R u+rwX DIR && rm -rf DIR",
    ),
    OPTIONS: options(imageFlags),
    ENVIRONMENT: roff(`JAVA_HOME names the runtime. Without that variable, jbox-image takes the java on PATH.
LD_LIBRARY_PATH is searched for the libraries that the runtime and the added software need.
LANG and the LC_ variables name locales that the image should have.`),
    "EXIT STATUS": `The status is 0 once the image is made.\n${statuses(IMAGE_FAILURES)}`,
    EXAMPLE: verbatim(EXAMPLE),
    "SEE ALSO": roff(`jbox(1), jbox-run(1), jlink(1).\n${WHERE_DOCS_ARE}`),
  });
}

function page(name: string, summary: string, sections: Record<string, string>): string {
  const all = { NAME: `${name} \\- ${summary}`, ...sections };
  const body = Object.entries(all).map(([title, text]) => `.SH ${title}\n${text}\n`);
  return `.TH ${name.toUpperCase()} 1 "" "jbox ${version}" "User Commands"\n.nh\n.ad l\n${body.join("")}`;
}

function options(entries: readonly FlagEntry[]): string {
  return entries.map(({ name, value, text }) => item(`${name} ${value}`, text)).join("\n");
}

function statuses(table: FailureTable): string {
  return Object.values(table)
    .map(([status, meaning, remedy]) => item(String(status), `${meaning}. ${remedy.replace(/\n */g, " ")}`))
    .join("\n");
}

function withCommands(text: string, commands: string): string {
  return `${roff(text)}\n${verbatim(commands)}`;
}

function verbatim(text: string): string {
  return `.nf\n${roff(text)}\n.fi`;
}

function item(term: string, text: string): string {
  return `.TP\n\\fB${roff(term)}\\fR\n${roff(text)}`;
}

function roff(text: string): string {
  return `\\&${text.replaceAll("\\", "\\e").replaceAll("-", "\\-")}`;
}
