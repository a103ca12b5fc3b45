import { didYouMean, rejectUnknownOptions } from "../support/suggest.ts";
import { compile } from "./compiler/compile.ts";
import { TemplateNotFound } from "./errors.ts";
import { FILTERS } from "./filters/index.ts";
import { TESTS } from "./filters/tests.ts";
import { metered, spend } from "./limits.ts";
import { checkSize, type Loader, loaderFor, type TemplateSource } from "./loader.ts";
import { Library } from "./runtime/builtin.ts";
import { Context, type Environment, type Template } from "./runtime/context.ts";
import { GLOBALS } from "./runtime/globals.ts";
import { asBuiltins } from "./runtime/host.ts";
import { Layers } from "./runtime/layers.ts";
import { checkedContext } from "./runtime/variables.ts";
import type { WhitespaceRules } from "./syntax/lexer.ts";

/** How templates are read, and what they can use. */
export interface TemplateOptions {
  /** Values and functions that every template sees, imported ones too. */
  globals?: object;
  /** Each gets the value, then the arguments, then any keyword arguments as one object. */
  filters?: Readonly<Record<string, (...args: never[]) => unknown>>;
  /** For `value is name`. They are called as filters are. */
  tests?: Readonly<Record<string, (...args: never[]) => unknown>>;
  /** Drops the first newline after a tag. */
  trimBlocks?: boolean;
  /** Drops the indentation before a tag. */
  lstripBlocks?: boolean;
  /** Keeps the newline at the end of a template. */
  keepTrailingNewline?: boolean;
  /** Looks for edits at every render. Otherwise each template is read once. */
  reload?: boolean;
  /** Defaults to 256 KiB. */
  maxTemplateBytes?: number;
}

const SWITCHES = ["trimBlocks", "lstripBlocks", "keepTrailingNewline", "reload"] as const;
const OPTIONS = ["globals", "filters", "tests", "maxTemplateBytes", ...SWITCHES];
const STRING_NAME = "<string>";
/** Names and strings can come from outside, so neither cache may grow without end. */
const MAX_CACHED = { templates: 10_000, strings: 100 };
const STEPS_PER_READ = 500;

/** A set of Jinja templates. Each is compiled when first used, and runs in a sandbox with autoescaping on. */
export class Templates {
  readonly #loader: Loader;
  readonly #library: Library;
  readonly #whitespace: WhitespaceRules;
  readonly #environment: Environment;
  readonly #reloads: boolean;
  readonly #maxBytes: number;
  readonly #byName = new Map<string, { text: string; template: Template }>();
  readonly #byText = new Map<string, Template>();

  constructor(source: TemplateSource, options: TemplateOptions = {}) {
    checkOptions(options);
    const { trimBlocks = false, lstripBlocks = false, keepTrailingNewline = false } = options;
    this.#whitespace = { trimBlocks, lstripBlocks, keepTrailingNewline };
    this.#reloads = options.reload ?? false;
    this.#maxBytes = options.maxTemplateBytes ?? 256 * 1024;
    this.#loader = loaderFor(source, this.#maxBytes);
    this.#library = new Library(
      { ...FILTERS, ...asBuiltins("filter", options.filters) },
      { ...TESTS, ...asBuiltins("test", options.tests) },
    );
    this.#environment = {
      globals: new Layers([checkedContext(options.globals ?? {}), GLOBALS]),
      find: (name) => this.#find(name),
      notFound: (names) => this.#notFound(names),
    };
  }

  /** Renders the template of that name. */
  render(name: string, context: object = {}): string {
    return metered(() => Context.render(this.#get(name), context, this.#environment));
  }

  /** Renders source text, which can extend, include and import the named templates. */
  renderString(source: string, context: object = {}): string {
    let template = this.#byText.get(source);
    if (!template) {
      checkSize(STRING_NAME, Buffer.byteLength(source), this.#maxBytes);
      template = compile(STRING_NAME, source, this.#whitespace, this.#library);
      remember(this.#byText, source, template, MAX_CACHED.strings);
    }
    return metered(() => Context.render(template, context, this.#environment));
  }

  /** Compiles every template, and gives how many there are and what is wrong with them. */
  check(): { count: number; errors: Error[] } {
    const names = this.#loader.names();
    const errors: Error[] = [];
    for (const name of names) {
      try {
        metered(() => this.#get(name));
      } catch (error) {
        errors.push(error as Error);
      }
    }
    return { count: names.length, errors };
  }

  #get(name: string): Template {
    const template = this.#find(name);
    if (!template) throw this.#notFound([name]);
    return template;
  }

  #find(name: string): Template | undefined {
    const cached = this.#byName.get(name);
    if (cached && !this.#reloads) return cached.template;
    spend(STEPS_PER_READ + name.length);
    const text = this.#loader.read(name);
    if (text === undefined) return undefined;
    if (text === cached?.text) return cached.template;
    // One file has endless spellings, such as "./a.html", and each is compiled anew.
    spend(4 * text.length);
    const template = compile(name, text, this.#whitespace, this.#library);
    remember(this.#byName, name, { text, template }, MAX_CACHED.templates);
    return template;
  }

  #notFound(names: readonly string[]): Error {
    const [first = ""] = names;
    const wanted = names.map((name) => JSON.stringify(name.slice(0, 200))).join(" or ") || "of an empty list";
    const hint = didYouMean(first, this.#loader.names());
    return new TemplateNotFound(`There is no template ${wanted} inside ${this.#loader.place}.${hint}`);
  }
}

function remember<Value>(cache: Map<string, Value>, key: string, value: Value, capacity: number): void {
  if (cache.size >= capacity) cache.delete(cache.keys().next().value as string);
  cache.set(key, value);
}

function checkOptions(options: TemplateOptions): void {
  rejectUnknownOptions(options, OPTIONS, "the template options");
  const notBoolean = SWITCHES.find((name) => typeof (options[name] ?? false) !== "boolean");
  if (notBoolean) throw new TypeError(`The template option ${notBoolean} must be true or false.`);
  const { maxTemplateBytes = 1 } = options;
  if (!Number.isSafeInteger(maxTemplateBytes) || maxTemplateBytes < 1) {
    throw new TypeError("maxTemplateBytes must be a whole number of bytes, such as 512 * 1024.");
  }
}
