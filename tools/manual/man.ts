import { description, version } from "../../package.json";
import { FAILURES } from "../../src/failure";
import { PASSED_ON } from "../../src/plan/pid1";
import { flags } from "./flags";

export function manPage(): string {
  const roff = (text: string): string => `\\&${text.replaceAll("\\", "\\e").replaceAll("-", "\\-")}`;
  const item = (term: string, text: string): string => `.TP\n\\fB${roff(term)}\\fR\n${roff(text)}`;
  return String.raw`.TH JBOX 1 "" "jbox ${version}" "User Commands"
.nh
.ad l
.SH NAME
jbox \- ${description}
.SH SYNOPSIS
\fBjbox \-\-image\-basedir\fR DIR \fB\-\-sandbox\-dir\fR DIR [FLAG]... [\-\-] COMMAND [ARGUMENT]...
.SH DESCRIPTION
jbox runs COMMAND as PID 1 of new user, mount and PID namespaces, on a writable overlay of a read-only image.
The network is the host's.
Standard input is /dev/null; the output goes to stdout.log and stderr.log in /rw\-data/logs inside the sandbox.
.SH OPTIONS
Flags end at the first word that is not one, or after \-\-.
In a volume, write \e: for a colon and \e\e for a backslash.
${flags.map(({ name, value, text }) => item(`${name} ${value}`, text)).join("\n")}
.SH SIGNALS
These signals are passed on to the program: ${PASSED_ON.map((name) => name.slice(3)).join(", ")}.
Ctrl-Z stops the whole sandbox.
.SH EXIT STATUS
The program's own, or 128 + N if signal N ended it. jbox's own failures also print "jbox: error:".
${Object.values(FAILURES)
  .map(([status, meaning, remedy]) => item(String(status), `${meaning}: ${remedy}.`))
  .join("\n")}
.SH EXAMPLE
.nf
jbox \-\-image\-basedir ./image \-\-sandbox\-dir ./run1 \e
     \-\-ro\-volume ./app:/app \-\-rw\-volume ./data:/rw\-data \e
     java \-cp /app Hello
cat data/logs/stdout.log
.fi
.SH SEE ALSO
\fBuser_namespaces\fR(7), \fBpivot_root\fR(2)
`;
}
