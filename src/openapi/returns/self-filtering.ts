// Zod and Valibot drop undeclared fields as they validate, but for a few kinds of schema. Their JSON Schemas hide
// those kinds, and plain Valibot and Zod Mini have none, so this reads the libraries' own definitions.
import type { StandardSchema } from "../standard-schema.ts";
import { REFUSALS } from "./refusals.ts";

/** The members that matter here, in a Valibot schema or in a Zod schema's definition. */
interface Definition {
  readonly type: string;
  readonly mode?: string;
  readonly catchall?: unknown;
  readonly rest?: unknown;
  readonly in?: unknown;
  readonly out?: unknown;
  readonly pipe?: readonly unknown[];
  readonly shape?: object;
  readonly entries?: object;
  readonly getter?: () => unknown;
}

const OPEN = ["any", "unknown", "transform"];
const OPAQUE = ["custom", "instance"];
/** A lazy schema may build a new one at every level, without end. */
const MAX_SCHEMAS = 10_000;

/** False for a schema of another library. Throws if any part of it would let undeclared fields through. */
export function auditSelfFiltering(root: StandardSchema): boolean {
  if (definitionOf(root) === undefined) return false;
  // True for a schema that is the value of a declared field, which may then be declared to hold anything.
  const found = new Map<unknown, boolean>([[root, false]]);
  for (const [schema, isField] of found) {
    if (found.size > MAX_SCHEMAS) break;
    const definition = definitionOf(schema) as Definition;
    const stage = lastStageOf(definition);
    if (stage === undefined) check(definition, isField);
    const hasFields = stage === undefined && definition.type.includes("object");
    for (const part of stage === undefined ? partsOf(definition) : [stage]) {
      if (!found.has(part)) found.set(part, isField || hasFields);
    }
  }
  return true;
}

function check({ type, mode, catchall, rest }: Definition, isField: boolean): void {
  if (OPAQUE.includes(type)) throw new Error(REFUSALS.opaque);
  if (OPEN.includes(type) && !isField) throw new Error(REFUSALS.open);
  const others = type.includes("object") ? definitionOf(catchall ?? rest) : undefined;
  if (type === "loose_object" || mode === "loose" || OPEN.includes(others?.type ?? "")) throw new Error(REFUSALS.loose);
}

/** Of a pipe, the last schema, which decides the fields. A transform after it is the app's own word. */
function lastStageOf({ in: first, out: second, pipe }: Definition): unknown {
  return (pipe ?? [first, second]).findLast((stage) => (definitionOf(stage)?.type ?? "transform") !== "transform");
}

function partsOf(definition: Definition): unknown[] {
  const { type, getter, shape, entries } = definition;
  if (type === "lazy") {
    const inner = getter?.();
    if (definitionOf(inner) === undefined) throw new Error(REFUSALS.opaque);
    return [inner];
  }
  // A default may be a getter that calls the app's function, and a check may be a schema in its own right.
  const names = Object.keys(definition).filter((name) => name !== "defaultValue" && name !== "checks");
  const members = names.map((name) => definition[name as keyof Definition]);
  return [...members.flat(), ...Object.values(shape ?? entries ?? {})].filter(definitionOf);
}

function definitionOf(value: unknown): Definition | undefined {
  const schema = value as { _zod?: { def: Definition }; kind?: string; "~run"?: unknown } | null | undefined;
  return schema?._zod?.def ?? (schema?.kind === "schema" && schema["~run"] ? (value as Definition) : undefined);
}
