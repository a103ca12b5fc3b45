export { TestClient, type TestClientOptions } from "./client.ts";
export type { TestRequestOptions } from "./request-body.ts";
