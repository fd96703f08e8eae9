// Two things that decide an image cannot be asked again by --check: the maker's environment, which a cron job lacks,
// and the dynamic loader, which is not safe to run on files that a stranger's image names. So their answers are noted
// while an image is made, and are replayed when it is checked.
import type { Bytes } from "../../bytes";

export type Answers = ReadonlyMap<Bytes, Bytes>;

const noted = new Map<Bytes, Bytes>();
let replayed: Answers | undefined;

/** During a replay, a question that the maker has not asked gets an empty answer. */
export function answerTo(question: Bytes, ask: () => Bytes): Bytes {
  if (replayed) return replayed.get(question) ?? "";
  const answer = noted.get(question) ?? ask();
  noted.set(question, answer);
  return answer;
}

export function notedAnswers(): Answers {
  return noted;
}

export function replaying<Result>(answers: Answers, action: () => Result): Result {
  replayed = answers;
  try {
    return action();
  } finally {
    replayed = undefined;
  }
}
