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
export {};
