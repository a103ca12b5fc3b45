/** A message left for the next page. */
export interface FlashedMessage {
    category: string;
    message: string;
}
export {};
