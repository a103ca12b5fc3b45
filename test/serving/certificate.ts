import { succeed } from "../support/process.ts";

/** Writes `key.pem` and a self-signed `cert.pem` for 127.0.0.1. */
export async function makeCertificate(folder: string): Promise<void> {
  const request =
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout key.pem -out cert.pem -subj /CN=localhost -addext subjectAltName=IP:127.0.0.1";
  await succeed(["openssl", ...request.split(" ")], folder);
}
