/** How a route appears in the OpenAPI document. */
export interface RouteDoc {
  summary?: string;
  description?: string;
  tags?: readonly string[];
  deprecated?: boolean;
  /** Leaves the route out of the document. */
  hidden?: boolean;
}
