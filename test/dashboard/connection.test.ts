import { describe, expect, it } from "vitest";
import { sharedBrowser, statusOf, textOf } from "../support/browser.js";
import { testClient, testServer } from "../support/servers.js";

const openPage = sharedBrowser();
const SQUARE = { dimension: 2, lower: -1, upper: 1 };

async function signIn(page, token) {
  await page.getByLabel("Token", { exact: true }).fill(token);
  await page.keyboard.press("Enter");
}

describe("the dashboard's connection", () => {
  it("asks for a token, and offers what its role allows", async (context) => {
    const { url, http } = await testServer({ tokens: { write: ["pen"], read: ["glasses"] } });
    await (await testClient(url, { token: "pen" })).open("playground-1", SQUARE);
    const page = await openPage(context, `${http}/#session=playground-1`);
    const writingButtons = page.getByRole("button", { name: /New playground|Solve a file|Delete|Send cut/ });
    await signIn(page, "wrong");
    await textOf(page.getByRole("alert")).toBe("The token is not valid.");
    await signIn(page, "glasses");
    await statusOf(page).toBe("open");
    await page.reload();
    await statusOf(page).toBe("open");
    expect(await writingButtons.count()).toBe(0);
    await page.getByRole("button", { name: "Sign out" }).click();
    await signIn(page, "pen");
    await statusOf(page).toBe("open");
    expect(await writingButtons.count()).toBe(4);
  });

  it("comes back by itself after a restart, and asks for a token if one is needed now", async (context) => {
    const first = await testServer();
    const port = Number(new URL(first.url).port);
    const client = await testClient(first.url);
    await (await client.open("s", SQUARE)).cut({ a: [1, 0] });
    await client.close();
    const page = await openPage(context, `${first.http}/#session=s`);
    const connection = page.getByRole("status", { name: "Connection" });
    await textOf(page.locator(".figures")).toContain("Version1");
    await first.close();
    await textOf(connection).toBe("Reconnecting…");

    const second = await testServer({ port });
    await (await testClient(second.url)).open("s", { ...SQUARE, dimension: 3 });
    await textOf(connection).toBe("Connected");
    await textOf(page.locator(".figures")).toContain("Dimension3Version0");
    await second.close();

    await testServer({ port, tokens: { write: ["pen"] } });
    await signIn(page, "pen");
    await textOf(connection).toBe("Connected");
  });
});
