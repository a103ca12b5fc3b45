/** How many hits this process allowed and refused, within the window of the `stats` option. */
export interface Stats {
    readonly allowed: number;
    readonly refused: number;
}
export {};
