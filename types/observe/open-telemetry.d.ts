interface SpanIds {
    traceId: string;
    spanId: string;
}
export interface Span {
    spanContext(): SpanIds;
    isRecording(): boolean;
    setAttribute(name: string, value: string | number): unknown;
    setStatus(status: {
        code: number;
    }): unknown;
    recordException(error: Error | string): void;
    end(): void;
}
/** The parts of `@opentelemetry/api` that tracing uses. Pass `import * as api from "@opentelemetry/api"`. */
export interface OpenTelemetryApi {
    readonly ROOT_CONTEXT: object;
    readonly SpanKind: {
        readonly SERVER: number;
    };
    readonly SpanStatusCode: {
        readonly ERROR: number;
    };
    readonly context: {
        with<T>(context: object, work: () => T): T;
    };
    readonly propagation: {
        extract(context: object, carrier: unknown, getter?: object): object;
    };
    readonly trace: {
        getTracer(name: string, version: string): {
            startSpan(name: string, options?: object, parent?: object): Span;
        };
        getActiveSpan(): Span | undefined;
        setSpan(context: object, span: Span): object;
        isSpanContextValid(ids: SpanIds): boolean;
    };
}
export {};
