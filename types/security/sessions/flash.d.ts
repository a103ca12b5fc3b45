/** A message left for the next page. */
export interface FlashedMessage {
    /** As given to `flash`. */
    category: string;
    /** The text to show. */
    message: string;
}
export {};
