import { rejectUnknownOptions } from "../support/suggest.ts";

/** How a route appears in the OpenAPI document. On a blueprint, it holds for every route within. */
export interface RouteDoc {
  /** One line, shown beside the path. */
  summary?: string;
  /** In Markdown. */
  description?: string;
  /** Added to those of enclosing blueprints. */
  tags?: readonly string[];
  /** The status that the handler answers with when it succeeds. Defaults to 200. */
  status?: number;
  /** Marks the route as one to move away from. It still answers. */
  deprecated?: boolean;
  /** Leaves the route out of the document. */
  hidden?: boolean;
}

const OPTIONS = ["summary", "description", "tags", "status", "deprecated", "hidden"];

export function checkDoc(doc: RouteDoc, route: string): void {
  rejectUnknownOptions(doc, OPTIONS, `doc of ${route}`);
  const { tags = [], status = 200 } = doc;
  if (!Array.isArray(tags) || !Number.isInteger(status) || status < 200 || status > 399) {
    throw new TypeError(`In doc of ${route}, tags must be an array, and status a number from 200 to 399.`);
  }
}

/** `layers` run from the outermost blueprint to the route. Tags add up; otherwise the innermost wins. */
export function combineDocs(layers: readonly (RouteDoc | undefined)[]): RouteDoc {
  const tags = new Set(layers.flatMap((doc) => doc?.tags ?? []));
  return Object.assign({}, ...layers, { tags: [...tags] });
}
