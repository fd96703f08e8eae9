import { FLAGS } from "../../src/cli/flags";
import { explain } from "../../src/explain/explain";
import { thrownBy } from "./property";

/** What an action on a command line throws, with the hint that the user would get. */
export function refusalOf(action) {
  const failure = thrownBy(action);
  return failure && explain(failure, FLAGS);
}
