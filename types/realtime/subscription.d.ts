/** What `publish` sent: text as text, and anything else as bytes. */
export type TopicMessage = string | Uint8Array;
export {};
