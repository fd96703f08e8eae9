import type { Bytes } from "../bytes";
import { Failure } from "../failure";
import type { Launch } from "./plan";

/** What the launcher knew when a launch failed. */
export interface Attempt {
  readonly image: Bytes;
  /** Undefined if the checks or the plan have failed. */
  readonly launch: Launch | undefined;
  /** The security label of the process that failed. */
  readonly label: Bytes;
}

/** A failure before the program has started, with what its hint needs. */
export class LaunchFailure extends Failure {
  constructor(
    { kind, message, hint, facts }: Failure,
    readonly attempt: Attempt,
  ) {
    super(kind, message, hint, facts);
  }
}
