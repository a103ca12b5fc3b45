export type { TestClient, TestClientOptions, TestSocketOptions } from "./client.js";
export type { TestRequestOptions } from "./request-body.js";
export type { TestSocket } from "./test-socket.js";
export {};
