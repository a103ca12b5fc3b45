import { CONVERTERS, type Converter } from "./converters.ts";
import type { Pattern } from "./pattern.ts";

/** One method's route at a node. */
export interface Leaf<T> {
  readonly method: string;
  readonly pattern: Pattern;
  readonly value: T;
  readonly next: Leaf<T> | undefined;
}

/**
 * A node of the radix tree: a run of literal text or one parameter, and then whatever may follow it.
 * Short lists are linked, not held in arrays: in a large tree, a lookup's time goes on fetching objects from memory.
 */
export class RadixNode<T> {
  text: string;
  readonly converter: Converter | undefined;
  /** The children that begin with literal text. `initials` has their first characters, in the same order. */
  literals: RadixNode<T>[] | undefined;
  initials = "";
  /** The parameter child of best rank. The others follow through `alternative`. */
  parameter: RadixNode<T> | undefined;
  alternative: RadixNode<T> | undefined;
  leaf: Leaf<T> | undefined;

  constructor(text: string, converter?: Converter) {
    this.text = shared(text);
    this.converter = converter;
  }

  literalStartingWith(code: number): RadixNode<T> | undefined {
    const { initials } = this;
    for (let index = 0; index < initials.length; index++) {
      if (initials.charCodeAt(index) === code) return this.literals?.[index];
    }
    return undefined;
  }

  /** The node at which `pattern` ends, grown as needed. */
  grow(pattern: Pattern): RadixNode<T> {
    let node: RadixNode<T> = this;
    for (const part of pattern) {
      node = typeof part === "string" ? node.#growText(part) : node.#growParameter(CONVERTERS[part.converter]);
    }
    return node;
  }

  #growText(text: string): RadixNode<T> {
    if (text === "") return this;
    const child = this.literalStartingWith(text.charCodeAt(0));
    if (child === undefined) return this.#addLiteral(new RadixNode(text));
    if (text.startsWith(child.text)) return child.#growText(text.slice(child.text.length));

    let common = 1;
    while (child.text[common] === text[common]) common++;
    const fork = new RadixNode<T>(text.slice(0, common));
    this.literals?.splice(this.literals.indexOf(child), 1, fork);
    child.text = shared(child.text.slice(common));
    fork.#addLiteral(child);
    return fork.#growText(text.slice(common));
  }

  #addLiteral(child: RadixNode<T>): RadixNode<T> {
    this.literals ??= [];
    this.literals.push(child);
    this.initials = shared(this.initials + child.text[0]);
    return child;
  }

  #growParameter(converter: Converter): RadixNode<T> {
    let better: RadixNode<T> | undefined;
    let worse = this.parameter;
    for (; worse?.converter && worse.converter.rank <= converter.rank; worse = worse.alternative) better = worse;
    if (better?.converter === converter) return better;
    const node = new RadixNode<T>("", converter);
    node.alternative = worse;
    if (better) better.alternative = node;
    else this.parameter = node;
    return node;
  }
}

const knownTexts = new Map<string, string>();

// Equal pieces of text become one string, so that a lookup in a large tree fetches fewer from memory.
function shared(text: string): string {
  if (!knownTexts.has(text)) knownTexts.set(text, text);
  return knownTexts.get(text) as string;
}
