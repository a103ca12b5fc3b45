import type { Decision } from "./decision.js";
/** Hears who was counted, and what was decided. */
export type DecisionListener = (key: string, decision: Decision) => unknown;
export {};
