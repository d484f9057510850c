import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { afterAll, expect, onTestFinished } from "vitest";
import { needs } from "./needs.js";

const NAMES = ["chromium", "chromium-browser", "google-chrome"];
const PATIENCE_MILLISECONDS = 30_000;

function findChromium() {
  const onPath = (process.env.PATH ?? "").split(delimiter).flatMap((folder) => NAMES.map((name) => join(folder, name)));
  return (process.env.CHROMIUM ? [process.env.CHROMIUM] : onPath).find((path) => existsSync(path));
}

/** Returns a function that opens a fresh page in one browser, which the tests of a file share. */
export function sharedBrowser() {
  const executablePath = findChromium();
  let launched: ReturnType<typeof chromium.launch> | undefined;
  afterAll(async () => (await launched)?.close());
  return async (context, url, options = {}) => {
    needs(context, executablePath, "Chromium is not installed (put it on the PATH, or name it in CHROMIUM)");
    launched ??= chromium.launch({ executablePath });
    const page = await (await launched).newPage({
      locale: "en-US",
      viewport: { width: 1280, height: 900 },
      ...options,
    });
    page.setDefaultTimeout(PATIENCE_MILLISECONDS);
    // Whatever a test does, the page must not throw, break its content policy or ask another site for anything.
    const faults = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()));
    page.on(
      "request",
      (request) => new URL(request.url()).origin !== new URL(url).origin && faults.push(request.url()),
    );
    onTestFinished(async () => {
      await page.close();
      expect(faults).toEqual([]);
    });
    await page.goto(url);
    return page;
  };
}

export const eventually = (read) => expect.poll(read, { timeout: PATIENCE_MILLISECONDS });

export const textOf = (locator) => eventually(() => locator.textContent());

export const region = (page, name) => page.getByRole("region", { name, exact: true });

export const statusOf = (page) => textOf(page.getByRole("status", { name: "Status" }));
