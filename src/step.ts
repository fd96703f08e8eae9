// Turns whatever is thrown into a Failure.
import { type Bytes, quote } from "./bytes";
import { SystemError } from "./errno";
import { Failure, type FailureKind } from "./failure";

/**
 * Runs one step of the work. If a call in it fails, the user reads "cannot <goal>: <the call and its errno>".
 * A goal that quotes a path is a function, so that only a failure pays for the quoting.
 */
export function step<Result>(kind: FailureKind, goal: Bytes | (() => Bytes), action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
    const message = `cannot ${typeof goal === "string" ? goal : goal()}: ${error.describe()}`;
    throw new Failure(kind, message, undefined, error.errno);
  }
}

export function toFailure(error: unknown): Failure {
  if (error instanceof Failure) return error;
  return new Failure("internal", error instanceof SystemError ? error.describe() : quote(String(error)));
}
