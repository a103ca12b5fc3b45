export type { TestClient, TestClientOptions } from "./client.ts";
export type { TestRequestOptions } from "./request-body.ts";
