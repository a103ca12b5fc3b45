export const ASSIGNMENT_VARIABLE = "__FLASGO_WORKER";

/** What a supervisor asks of one child process. */
export interface Assignment {
  readonly slot: number;
  readonly port: number;
  readonly sharesPort: boolean;
  /** The supervisor's process id. */
  readonly supervisor: number;
}

/** Undefined unless a supervisor started this very process, and not one of its ancestors. */
export function assignment(): Assignment | undefined {
  const text = Bun.env[ASSIGNMENT_VARIABLE];
  const parsed = text ? (JSON.parse(text) as Assignment) : undefined;
  return parsed?.supervisor === process.ppid ? parsed : undefined;
}
