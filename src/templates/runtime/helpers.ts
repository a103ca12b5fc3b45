// Everything that generated code can call. It has each of these in scope, by this name.

export { checkLength, spend } from "../limits.ts";
export { getAttribute, getItem, slice } from "./access.ts";
export { withSign } from "./arithmetic.ts";
export { apply, attributed, paidResult, payForCall, payForText } from "./builtin.ts";
export { call, callMethod, isCallable, isPlainFunction, methodOf, spreadOf, withKeywords } from "./calls.ts";
export { dict, isIn } from "./collections.ts";
export { equals, order } from "./compare.ts";
export { setAttribute } from "./globals.ts";
export { argumentOf, resultOf } from "./host.ts";
export { Keywords, NO_KEYWORDS } from "./keywords.ts";
export { lengthOf } from "./length.ts";
export { FilteredLoop, Loop } from "./loop.ts";
export { leftOut, Macro } from "./macro.ts";
export { Preparable } from "./prepared.ts";
export { isData } from "./sandbox.ts";
export { Selection } from "./selection.ts";
export { FilteredBody } from "./tag-filters.ts";
export { concat, concatAll, rendered, toHtml, toText, trusted } from "./text.ts";
export { BLANK, owned } from "./undefined.ts";
export { isTruthy, toList, tuple, unpack } from "./values.ts";
