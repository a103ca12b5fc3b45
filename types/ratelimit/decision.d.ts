import type { Decision } from "../http/types.js";
export type { Decision };
export {};
