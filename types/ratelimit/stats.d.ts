/** How many hits were allowed and refused, within the window of the statistics. */
export interface Stats {
    readonly allowed: number;
    readonly refused: number;
}
export {};
