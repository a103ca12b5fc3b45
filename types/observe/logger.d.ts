/** Named values for one log line. An error goes under `err`. */
export type LogFields = Record<string, unknown>;
/** Where an app writes its logs. A pino logger fits as it is. */
export interface Logger {
    info(fields: LogFields, message: string): void;
    warn(fields: LogFields, message: string): void;
    error(fields: LogFields, message: string): void;
}
export type LogFormat = "text" | "json";
export {};
