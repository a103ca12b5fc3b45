import { CONVERTERS, type Converter } from "./converters.ts";
import type { Pattern } from "./pattern.ts";

export interface ParameterEdge<Leaf> {
  readonly converter: Converter;
  readonly crossesSlashes: boolean;
  readonly next: RadixNode<Leaf>;
}

/** A node of the radix tree: a run of literal text, and then whatever may follow it. */
export class RadixNode<Leaf> {
  text: string;
  /** The children that begin with literal text. `initials` holds their first character codes, in the same order. */
  literals: RadixNode<Leaf>[] = [];
  initials: number[] = [];
  /** Best rank first. */
  parameters: ParameterEdge<Leaf>[] = [];
  leaves: Leaf[] = [];

  constructor(text: string) {
    this.text = text;
  }

  literalStartingWith(code: number): RadixNode<Leaf> | undefined {
    const { initials } = this;
    for (let index = 0; index < initials.length; index++) if (initials[index] === code) return this.literals[index];
    return undefined;
  }

  /** The node at which `pattern` ends, grown as needed. */
  grow(pattern: Pattern): RadixNode<Leaf> {
    return pattern.reduce<RadixNode<Leaf>>(
      (node, part) =>
        typeof part === "string" ? node.#growText(part) : node.#growParameter(CONVERTERS[part.converter]),
      this,
    );
  }

  #growText(text: string): RadixNode<Leaf> {
    if (text === "") return this;
    const child = this.literalStartingWith(text.charCodeAt(0));
    if (child === undefined) return this.#addLiteral(new RadixNode(text));
    let shared = 1;
    while (shared < child.text.length && child.text[shared] === text[shared]) shared++;
    if (shared === child.text.length) return child.#growText(text.slice(shared));

    const fork = new RadixNode<Leaf>(text.slice(0, shared));
    this.literals[this.literals.indexOf(child)] = fork;
    child.text = child.text.slice(shared);
    fork.#addLiteral(child);
    return fork.#growText(text.slice(shared));
  }

  #addLiteral(child: RadixNode<Leaf>): RadixNode<Leaf> {
    this.literals.push(child);
    this.initials.push(child.text.charCodeAt(0));
    return child;
  }

  #growParameter(converter: Converter): RadixNode<Leaf> {
    const existing = this.parameters.find((edge) => edge.converter === converter);
    if (existing) return existing.next;
    const next = new RadixNode<Leaf>("");
    this.parameters.push({ converter, crossesSlashes: converter === CONVERTERS.path, next });
    this.parameters.sort((a, b) => a.converter.rank - b.converter.rank);
    return next;
  }
}
