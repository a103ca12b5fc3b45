import { didYouMean } from "../../support/suggest.ts";
import { TemplateError, TemplateNotFound } from "../errors.ts";
import { deeper, spend } from "../limits.ts";
import type { Layers } from "./layers.ts";
import { rendered, toHtml } from "./text.ts";
import { Undefined, undefinedBecause } from "./undefined.ts";
import { describe, isText, TemplateObject, type Text, toList, usable } from "./values.ts";
import { checkedContext, namesIn, variableAmong } from "./variables.ts";

/** A compiled template. */
export interface Template {
  readonly name: string;
  readonly isPlainText: boolean;
  readonly blocks: ReadonlyMap<string, Block>;
  render(context: Context): string;
  /** Runs only the assignments, macros, imports and `extends` of the top level. */
  declare(context: Context): void;
}

interface Block {
  readonly isRequired: boolean;
  readonly isPlainText: boolean;
  /** `level` counts the overrides that lie above this one. */
  render(context: Context, level: number): string;
}

/** What every render of one set of templates shares. */
export interface Environment {
  readonly globals: Layers;
  find(name: string): Template | undefined;
  notFound(names: readonly string[]): Error;
}

/** What one render shares. Modules are not kept beyond it, since their top level may have read the request. */
interface Rendering {
  readonly environment: Environment;
  modules?: Map<Template, Module>;
}

const NOTHING = Object.freeze({});

/** The names and blocks that a running template can see. Generated code calls its methods for the tags. */
export class Context {
  readonly #rendering: Rendering;
  readonly #given: object;
  readonly #outer: Context | undefined;
  /** A template and its parents, the child first. */
  readonly #lineage: Template[];
  #variables: Map<string, unknown> | undefined;
  #exports: Map<string, unknown> | undefined;
  #declaresOnly = false;

  private constructor(rendering: Rendering, given: object, outer?: Context, lineage: Template[] = []) {
    this.#rendering = rendering;
    this.#given = given;
    this.#outer = outer;
    this.#lineage = lineage;
  }

  static render(template: Template, given: object, environment: Environment): string {
    return new Context({ environment }, checkedContext(given)).run(template, false);
  }

  /** One block, as the whole page would have it. The rest of the page is not rendered. */
  static renderFragment(template: Template, block: string, given: object, environment: Environment): string {
    const context = new Context({ environment }, checkedContext(given));
    context.#declaresOnly = true;
    context.run(template, false);
    if (context.#blockAt(block, 0)) return context.renderBlock(block, 0, !template.isPlainText);
    const known = context.#lineage.flatMap(({ blocks }) => [...blocks.keys()]);
    const hint = didYouMean(block, known) || ` It has: ${[...new Set(known)].join(", ") || "none"}.`;
    throw new TemplateNotFound(
      `There is no block ${JSON.stringify(block.slice(0, 200))} in "${template.name}".${hint}`,
    );
  }

  /** `escapes` says that the output goes into HTML, where that of a plain-text template is escaped. */
  run(template: Template, escapes: boolean): string {
    this.#lineage.push(template);
    const output = deeper(() => (this.#declaresOnly ? (template.declare(this) ?? "") : template.render(this)));
    return escapes && template.isPlainText ? toHtml(output) : output;
  }

  /** `locals` are the names that the asking code declares, as suggestions for a misspelt one. */
  lookUp(name: string, locals: Iterable<string>): unknown {
    if (name === "self") return new Self(this);
    for (let context: Context | undefined = this; context; context = context.#outer) {
      if (context.#variables?.has(name)) return context.#variables.get(name);
      if (context.#outer) spend(1);
    }
    const value = variableAmong([this.#given, this.#rendering.environment.globals], name);
    return value === undefined ? undefinedBecause(() => this.#explainMissing(name, locals), name) : value;
  }

  set(name: string, value: unknown, isExported: boolean): void {
    spend(4);
    this.#variables ??= new Map();
    this.#variables.set(name, value);
    if (isExported && !name.startsWith("_")) this.#exports?.set(name, value);
    else this.#exports?.delete(name);
  }

  /** This context, with some local names on top. */
  with(locals: readonly [string, unknown][]): Context {
    const context = new Context(this.#rendering, this.#given, this, this.#lineage);
    context.#variables = new Map(locals);
    return context;
  }

  /** A context with nothing but the globals. */
  bare(): Context {
    return new Context(this.#rendering, NOTHING);
  }

  extend(name: unknown, earlier: Template | undefined): Template {
    if (earlier) throw new TemplateError(`This template already extends "${earlier.name}". It can have one parent.`);
    return this.#load(name);
  }

  include(names: unknown, ignoresMissing: boolean, escapes: boolean): string {
    const template = ignoresMissing ? this.#firstOf(candidates(names)) : this.#load(names);
    return template ? this.#child().run(template, escapes) : "";
  }

  import(name: unknown): Module {
    const template = this.#load(name);
    const isBare = this.#given === NOTHING && !this.#outer && this.#lineage.length === 0;
    if (!isBare) return this.#evaluate(template);
    this.#rendering.modules ??= new Map();
    const module = this.#rendering.modules.get(template) ?? this.#evaluate(template);
    this.#rendering.modules.set(template, module);
    return module;
  }

  /** A block as a value, for `super` and `self.name`. */
  block(name: string, level: number): BlockReference | Undefined {
    const block = this.#blockAt(name, level);
    if (block) return new BlockReference(this, name, level, block.isPlainText);
    const whose = level === 0 ? "this template" : "a parent template";
    return undefinedBecause(() => `There is no block "${name}" in ${whose}.`, level === 0 ? name : "super");
  }

  renderBlock(name: string, level: number, escapes: boolean): string {
    const block = this.#blockAt(name, level) as Block;
    if (block.isRequired && level === 0) {
      throw new TemplateError(`The block "${name}" is required. Define it in a child template.`);
    }
    const output = deeper(() => block.render(this, level));
    return escapes && block.isPlainText ? toHtml(output) : output;
  }

  #blockAt(name: string, level: number): Block | undefined {
    spend(this.#lineage.length);
    let skipped = 0;
    for (const template of this.#lineage) {
      const block = template.blocks.get(name);
      if (block && skipped++ === level) return block;
    }
    return undefined;
  }

  #child(): Context {
    return new Context(this.#rendering, this.#given, this);
  }

  #evaluate(template: Template): Module {
    const context = this.#child();
    context.#exports = new Map();
    return new Module(template.name, context.#exports, rendered(context.run(template, false), template.isPlainText));
  }

  #load(given: unknown): Template {
    const names = candidates(given);
    const template = this.#firstOf(names);
    if (!template) throw this.#rendering.environment.notFound(names);
    return template;
  }

  #firstOf(names: readonly string[]): Template | undefined {
    for (const name of names) {
      const template = this.#rendering.environment.find(name);
      if (template) return template;
    }
    return undefined;
  }

  #explainMissing(name: string, locals: Iterable<string>): string {
    const layers = [this.#variables ?? NOTHING, this.#given, this.#rendering.environment.globals];
    const known = [...locals, ...layers.flatMap(namesIn)];
    const others = name.length > 100 ? [] : known.filter((other) => other !== name);
    return `"${name}" is undefined.${didYouMean(name, others) || ' Pass it in, or test it with "is defined".'}`;
  }
}

function candidates(given: unknown): string[] {
  const names = Array.isArray(given) ? toList(given).filter((name) => !(name instanceof Undefined)) : [usable(given)];
  return names.map((name) => {
    if (isText(name)) return String(name);
    throw new TemplateError(`The name of a template must be a string, not ${describe(usable(name))}.`);
  });
}

/** An imported template. */
class Module extends TemplateObject {
  readonly typeName: string;
  readonly #exports: ReadonlyMap<string, unknown>;
  readonly #output: Text;

  constructor(name: string, exports: ReadonlyMap<string, unknown>, output: Text) {
    super();
    this.typeName = `template "${name}"`;
    this.#exports = exports;
    this.#output = output;
  }

  override attribute(name: string): unknown {
    return this.#exports.get(name);
  }

  override printed(): Text {
    return this.#output;
  }
}

/** The `self` variable, whose attributes are the blocks. */
class Self extends TemplateObject {
  readonly typeName = "template";
  readonly #context: Context;

  constructor(context: Context) {
    super();
    this.#context = context;
  }

  override attribute(name: string): unknown {
    return this.#context.block(name, 0);
  }
}

class BlockReference extends TemplateObject {
  readonly typeName = "block";
  readonly #context: Context;
  readonly #name: string;
  readonly #level: number;
  readonly #isPlainText: boolean;

  constructor(context: Context, name: string, level: number, isPlainText: boolean) {
    super();
    this.#isPlainText = isPlainText;
    this.#context = context;
    this.#name = name;
    this.#level = level;
  }

  override attribute(name: string): unknown {
    return name === "super" ? this.#context.block(this.#name, this.#level + 1) : undefined;
  }

  override call(): Text {
    return rendered(this.#context.renderBlock(this.#name, this.#level, false), this.#isPlainText);
  }
}
