declare const MEANWHILE: {
    fallback: string;
    allow: string;
    deny: string;
};
/** What happens while the store is out: limits within each process, no limits, or a 503. */
export type StoreErrorPolicy = keyof typeof MEANWHILE;
export {};
