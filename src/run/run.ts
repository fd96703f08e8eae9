// One run, from top to bottom. Each `using` releases what it has made, however the run ends.

import { noteForeignFiles } from "../explain/overlay-volume";
import type { Signals } from "../launcher/signals";
import { prepareLauncher } from "../launcher/start";
import { supervise } from "../launcher/supervise";
import type { Watcher } from "../linux/watch";
import { holdOutput } from "../messages";
import { startInFirstUsableDirectory } from "./directories/sandbox";
import { TemporaryDirectories } from "./directories/temporary";
import { withTemporaryVolume } from "./directories/temporary-volume";
import { Deadline } from "./limits/deadline";
import { Meter } from "./limits/meter";
import { announceLimits, type Outcome, outcomeOf } from "./limits/verdict";
import { resolveHosts } from "./network/destination";
import { Gateway } from "./network/gateway";
import { warnOfGradleDaemons } from "./network/gradle";
import type { Options } from "./options/options";
import { copyOut, openOut } from "./results/out";
import { openStreams, planStreams } from "./streams/streams";

export function run(options: Options, signals: Signals, otherWatchers: Watcher[]): Outcome {
  prepareLauncher(options.request, options.setup.debugDescriptor);
  const streamPlan = planStreams(options);
  const destinations = resolveHosts(options.allowedHosts);
  warnOfGradleDaemons(options);
  const out = openOut(options);
  using directories = new TemporaryDirectories(options.request.image);
  using streams = openStreams(streamPlan, options);
  const request = withTemporaryVolume(options, directories);

  const sandbox = startInFirstUsableDirectory(request, options, streams.passed, directories, signals);
  streams.handOver(sandbox);
  const meter = new Meter(sandbox, options.limits);
  const deadline = new Deadline(options.limits.time.value);
  const gateway = new Gateway(sandbox, destinations);
  const end = supervise(sandbox, signals, [meter, deadline, streams, gateway, ...otherWatchers]);

  holdOutput();
  const usage = meter.finish(end);
  const problems = [
    ...streams.drain(),
    ...gateway.drain(signals, end.stopReasons.length > 0 ? 0 : deadline.at),
    ...copyOut(sandbox, out, options.limits.disk.value, signals),
  ];
  const outcome = outcomeOf(sandbox.launch, options.limits, end, usage, problems);
  announceLimits(outcome);
  if (end.ending.code !== 0) noteForeignFiles(sandbox.launch);
  return outcome;
}
