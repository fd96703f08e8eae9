// For generated programs, redirections and readers, --untrusted changes neither the bytes nor the status.
import { expect } from "bun:test";
import fc from "fast-check";
import { Box } from "../support/box";
import { samples } from "../support/property";
import { testSizes } from "../support/slow";

const size = fc.oneof(fc.constantFrom(0, 1, 4096, 65536, 65537), fc.nat(200_000));
const [input, output] = [fc.constantFrom(0, 3), fc.constantFrom(1, 2, 4)];
const step = fc.oneof(
  fc
    .tuple(input, size, output)
    .map(([from, count, to]) => `dd bs=4999 count=${count} iflag=count_bytes,fullblock status=none <&${from} >&${to}`),
  fc.tuple(input, output).map(([from, to]) => `read -r line <&${from}; echo "$line" >&${to}`),
  fc.tuple(input, output).map(([from, to]) => `cat <&${from} >&${to}`),
  fc.tuple(size, output).map(([count, to]) => `head -c ${count} /dev/zero >&${to}`),
);
const ending = fc.constantFrom("exit 0", "exit 3", "kill -9 $$", "exec <&- >&- 3<&-");
/** Each runs the group, whose last command shows what the program has left unread. */
const feeder = fc.constantFrom("%s <../in", "cat ../in | %s", "{ read; %s; } <../in", "%s </dev/null", "%s <<<text");
const redirections = fc.tuple(
  fc.constantFrom("3<&0", "3<../in", "3< <(cat ../in)"),
  fc.constantFrom("2>&1", "2>err", "2>>err"),
  fc.constantFrom("4>&1", "4>&2", "4>extra"),
);
const reader = fc.constantFrom(">out", "| cat >out", "| { sleep 0.05; cat; } >out", "| dd bs=777 status=none >out");
const scenario = fc.tuple(fc.array(step, { maxLength: 5 }), ending, feeder, redirections, reader);

testSizes("--untrusted gives the same bytes and the same status as a plain run", [15, 300], (count) => {
  const box = new Box("seq 60000 >in");
  for (const [steps, last, feed, redirect, read] of samples(scenario, count)) {
    const script = (flags) => {
      const program = `jbox-run ${flags} ../image bash -c '${[...steps, last].join("; ")}' /dev/fd/{3,4}`;
      const group = `{ ${program} ${redirect.join(" ")}; echo $? >status; cat >rest; }`;
      return `set +e; rm -rf run; mkdir run; cd run; { ${feed.replace("%s", () => group)}; } ${read}; cksum *`;
    };
    expect([script(""), box.host(script("--untrusted --time=900"))]).toEqual([script(""), box.host(script(""))]);
  }
});
