import fc from "fast-check";

/** Checks a property with a fixed seed, so that a failure repeats. */
export function forAll(...arbitrariesAndCheck) {
  fc.assert(fc.property(...arbitrariesAndCheck), { seed: 20261221, numRuns: 2000 });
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
