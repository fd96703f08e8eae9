import fc from "fast-check";

/** Fixed, so that a failure repeats. JBOX_TEST_SEED tries another. */
const seed = Number(process.env.JBOX_TEST_SEED ?? 20261221);

export function forAll(...arbitrariesAndCheck) {
  fc.assert(fc.property(...arbitrariesAndCheck), { seed, numRuns: 2000 });
}

/** For a check that is too slow to repeat while a failure is shrunk. */
export function samples(arbitrary, numRuns) {
  return fc.sample(arbitrary, { seed, numRuns });
}

const byte = fc.integer({ min: 1, max: 255 }).map((code) => String.fromCharCode(code));

/** Any bytes that an argument can hold, with plenty of those that mean something to a parser. */
export function bytes(minLength = 0) {
  return fc.string({ unit: fc.oneof(byte, fc.constantFrom(..."\\:,=-/ '\"\n")), minLength });
}

export function thrownBy(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
}
