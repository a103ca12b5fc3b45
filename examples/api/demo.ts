// Calls the API through its typed client. Start app.ts, and then run `bun examples/api/demo.ts [URL]`.
// After a change to the routes: flasgo client examples/api/app.ts --out examples/api/client.ts
import { createClient } from "./client.ts";

const baseUrl = process.argv[2] ?? "http://127.0.0.1:8000";
const json = { text: "To be, or not to be" };

const granted = await createClient({ baseUrl }).createToken({ json: { apiKey: "demo-free" } });
if (!granted.ok) throw new Error(`No token: the API answered ${granted.status}.`);
const api = createClient({ baseUrl, token: granted.data.token });

// The free plan runs out of credits on the fifth of these.
for (let call = 1; call <= 5; call++) {
  const result = await api.listWords({ json });
  if (result.ok) console.log(result.data.join(" "));
  else if (result.status === 429) console.log(`Out of credits. Try again in ${result.retryAfter} s.`);
  else throw new Error(`The API answered ${result.status}.`);
}
