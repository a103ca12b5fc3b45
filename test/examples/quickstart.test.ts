import { expect, test } from "bun:test";
import app from "../../examples/quickstart/app.ts";
import { serve } from "../support/app.ts";
import { clickThrough, openBrowser, pageText } from "../support/browser.ts";
import { lacks } from "../support/tools.ts";

test.skipIf(lacks("chromium"))(
  "a browser posts the protected form, stays logged in, and is rate limited",
  async () => {
    const { url } = await serve(app);
    const view = openBrowser();
    await view.navigate(url);
    await view.click("input[name=name]");
    await view.type("<b>Ada</b>");
    await clickThrough(view, "button");
    await view.navigate(`${url}/?again`);
    expect(await pageText(view)).toContain("Hello, <b>Ada</b>");

    await clickThrough(view, "button");
    expect(await pageText(view)).toContain("You are logged out.");
    for (let attempt = 2; attempt <= 5; attempt++) {
      await clickThrough(view, "button");
      expect(await pageText(view)).toContain("Please give a name.");
    }
    await clickThrough(view, "button");
    expect(await pageText(view)).toContain("429 Too Many Requests");
  },
  60_000,
);
