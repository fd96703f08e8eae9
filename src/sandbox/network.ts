// A network of the sandbox's own. The user has asked for it, so a refusal stops the launch.
import { step } from "../failure";
import * as sys from "../linux/calls";
import { raiseLoopback } from "../linux/sockets";

export function isolateNetwork(): void {
  step("namespaces", "create the namespaces for --no-network", () => sys.unshare(["CLONE_NEWNET", "CLONE_NEWIPC"]));
  step("unmet", "bring up the loopback for --no-network", raiseLoopback);
}
