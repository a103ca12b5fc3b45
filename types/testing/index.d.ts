export type { TestClient, TestClientOptions } from "./client.js";
export type { TestRequestOptions } from "./request-body.js";
export {};
