export type { TestClient, TestClientOptions, TestSocketOptions } from "./client.ts";
export type { TestRequestOptions } from "./request-body.ts";
export type { TestSocket } from "./test-socket.ts";
