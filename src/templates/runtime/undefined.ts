import { blame, type TemplateError, UndefinedError } from "../errors.ts";

/** A value that does not exist. It can be tested, passed on and given a default; any other use is its error. */
export class Undefined {
  readonly error: () => TemplateError;

  constructor(error: () => TemplateError) {
    this.error = error;
  }
}

/** The message is a function, since most undefined values are only tested and never need one. */
export function undefinedBecause(message: () => string, name = ""): Undefined {
  return new Undefined(() => blame(name, new UndefinedError(message())));
}

/** What `first`, `min` and the like give for an empty sequence. */
export function noItem(which: string, filter = which): Undefined {
  return undefinedBecause(() => `An empty sequence has no ${which} item. Give it a default.`, filter);
}

/** What `a if test` gives when the test fails. Alone among undefined values, it is false and prints as nothing. */
export const BLANK: Undefined = undefinedBecause(() => 'This inline "if" was false, and has no "else". Add one.');
