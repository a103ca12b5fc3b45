import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { OpenApiDocument, Operation } from "../types.ts";
import { signatureOf } from "./signature.ts";
import { docComment, freeName, indent, propertyKey, wordsOf } from "./text.ts";
import { TypeWriter } from "./type-writer.ts";

interface CsrfNames {
  readonly CSRF_COOKIE_NAME: string;
  readonly CSRF_HEADER_NAME: string;
}

interface Call {
  readonly method: string;
  readonly path: string;
  readonly operation: Operation;
}

/** How a client's file starts, by which it is known to be safe to replace. */
export const FIRST_LINE = "// Written by `flasgo client`. Do not edit it: run the command again.";

const SUPPRESSIONS = "// biome-ignore-all format: generated\n// biome-ignore-all lint: generated\n/* eslint-disable */";
/** These would make the client a promise or a constructor. */
const UNUSABLE_METHODS = ["then", "new", "constructor"];

/** The source of a typed client for a document: one file, with no import. */
export function writeClient(document: OpenApiDocument, csrf: CsrfNames): string {
  const runtime = runtimeSource();
  // A schema named Response or Failure must not hide the type that the client means by it.
  const reserved = runtime.replace(/\/\*.*?\*\/|\/\/ .*?\n|"[^"\n]*"/gs, "").match(/\b[A-Z]\w*/g) ?? [];
  const types = new TypeWriter(document.components.schemas, ["Client", ...reserved]);
  const calls = namedCalls(document);
  const methods = [...calls].map(([name, call]) => `${commentFor(call)}${name}${signatureOf(call.operation, types)};`);
  const { title, version } = document.info;
  return [
    `${FIRST_LINE}\n${SUPPRESSIONS}`,
    ...types.declarations(),
    `${docComment([`${title} ${version}`])}export interface Client {\n${indent(methods.join("\n\n"))}\n}`,
    factoryFor(calls, document, csrf),
    runtime,
  ].join("\n\n");
}

function runtimeSource(): string {
  const source = readFileSync(join(import.meta.dir, "runtime.ts"), "utf8").replaceAll("\r\n", "\n");
  return source
    .slice(source.indexOf("/**"))
    .replace("export function", "function")
    .replace(/^\/\/ biome-ignore .*\n/m, "");
}

/** By the route's name, or else as `getUsersById`. Names are given out first, so that a new route takes none away. */
function namedCalls({ paths }: OpenApiDocument): Map<string, Call> {
  const calls = Object.entries(paths).flatMap(([path, operations]) =>
    Object.entries(operations).map(([method, operation]): Call => ({ method: method.toUpperCase(), path, operation })),
  );
  const isNamed = ({ operation }: Call): boolean => wordsOf(operation.operationId ?? "").length > 0;
  const taken = new Set(UNUSABLE_METHODS);
  const names = new Map<Call, string>();
  for (const call of [...calls.filter(isNamed), ...calls.filter((other) => !isNamed(other))]) {
    const spelt = `${call.method.toLowerCase()} ${decodeURI(call.path).replaceAll("{", " by ")}`;
    const name = wordsOf(isNamed(call) ? (call.operation.operationId as string) : spelt).join("");
    names.set(call, propertyKey(freeName(name.charAt(0).toLowerCase() + name.slice(1), taken)));
  }
  return new Map(calls.map((call) => [names.get(call) as string, call]));
}

function commentFor({ method, path, operation: { summary, description, deprecated } }: Call): string {
  return docComment([summary, description, `\`${method} ${path}\``, deprecated && "@deprecated"]);
}

function factoryFor(calls: ReadonlyMap<string, Call>, document: OpenApiDocument, csrf: CsrfNames): string {
  const schemeOf = ({ operation }: Call): string | undefined => {
    const scheme = document.components.securitySchemes[Object.keys(operation.security?.[0] ?? {})[0] ?? ""];
    return scheme?.scheme === "bearer" ? "Bearer" : (scheme?.["x-scheme"] as string | undefined);
  };
  const tokenScheme = [...calls.values()].map(schemeOf).find(Boolean) ?? "Bearer";
  const basePath = document.servers?.[0]?.url ?? "/";
  const facts = { basePath, tokenScheme, csrfCookie: csrf.CSRF_COOKIE_NAME, csrfHeader: csrf.CSRF_HEADER_NAME };
  const factLines = Object.entries(facts).map(([name, value]) => `    ${name}: ${JSON.stringify(value)},\n`);
  const callLines = [...calls].map(([name, call]) => {
    const scheme = schemeOf(call) ?? tokenScheme;
    const given = [call.method, call.path, ...(scheme === tokenScheme ? [] : [scheme])];
    return `    ${name}: call(${given.map((text) => JSON.stringify(text)).join(", ")}),\n`;
  });
  return `/** A call resolves with any answer, told apart by \`ok\` and \`status\`. It rejects if none comes. */
export function createClient(options: ClientOptions = {}): Client {
  const call = callerFor(options, {\n${factLines.join("")}  });
  return {\n${callLines.join("")}  };
}`;
}
