import { parseArgs } from "node:util";
import { didYouMean } from "../support/suggest.ts";

export type Flags = Readonly<Record<string, string | boolean | undefined>>;

export interface Command {
  readonly usage: string;
  readonly summary: string;
  readonly options: Readonly<Record<string, { type: "string" | "boolean" }>>;
  /** Gives what to print, or nothing if the process goes on serving. */
  run(argument: string | undefined, flags: Flags): Promise<{ output: string; failed?: boolean } | undefined>;
}

/** A command's one argument and its flags. */
export function parseArguments({ options, usage }: Command, args: string[]): [string | undefined, Flags] {
  const { values, positionals, tokens } = parseArgs({ args, options, strict: false, tokens: true });
  const fail = (problem: string): never => {
    throw new Error(`${problem} Usage: flasgo ${usage}`);
  };
  for (const token of tokens) {
    if (token.kind !== "option") continue;
    const type = Object.hasOwn(options, token.name) ? options[token.name]?.type : undefined;
    if (type === undefined) fail(`Unknown option ${token.rawName}.${didYouMean(token.name, Object.keys(options))}`);
    if (type === "string" && (!token.value || token.value.startsWith("--"))) fail(`${token.rawName} needs a value.`);
    if (type === "boolean" && token.value !== undefined) fail(`${token.rawName} takes no value.`);
  }
  if (positionals.length > 1) fail(`Unexpected argument "${positionals[1]}".`);
  return [positionals[0], values];
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
