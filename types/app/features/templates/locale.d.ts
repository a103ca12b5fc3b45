import type { FlasgoRequest } from "../../../http/types.js";
export type LocaleChooser = (req: FlasgoRequest) => string | null | undefined;
export {};
