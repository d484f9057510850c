import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, it } from "vitest";
import { z } from "zod";
import { FORMATS } from "../../src/protocol/constants.js";
import { CutstreamError, ERROR_KINDS, toWireError } from "../../src/protocol/errors.js";
import { LIMITS } from "../../src/protocol/limits.js";
import { notificationOf, paramsOf, resultOf } from "../../src/protocol/methods.js";
import { runCli, testServer } from "../support/servers.js";
import { anchorsOf, PAGES, proseOf, textOf } from "./markdown.js";

/** Those of `names` that no code span of the pages holds as a whole word. */
function missingFrom(pages, names) {
  const spans = pages.flatMap((page) => proseOf(page).match(/`[^`]+`/g) ?? []).join(" ");
  const words = new Set([...spans.match(/[\w.-]+/g), ...spans.match(/[\w-]+/g)]);
  expect(names.length).toBeGreaterThan(0);
  return [...new Set(names)].filter((name) => !words.has(name));
}

/** The fields and the fixed values in a JSON Schema. */
function namesIn(schema) {
  if (typeof schema !== "object" || schema === null) return [];
  const own = [
    ...Object.keys(schema.properties ?? {}),
    ...(schema.enum ?? []),
    ...(schema.const ? [schema.const] : []),
  ];
  return [...own, ...Object.values(schema).flatMap(namesIn)];
}

/** The rows of a page's tables, without their padding. */
const rowsOf = (page) => textOf(page).match(/^\|.*/gm).join("\n").replace(/ +/g, " ");

describe("the manual", () => {
  it("has no link that leads nowhere", () => {
    const broken = PAGES.flatMap((page) =>
      Array.from(proseOf(page).matchAll(/\]\((?!\w+:)([^)#]*)#?([^)]*)\)/g)).flatMap(([link, path, anchor]) => {
        const target = path ? join(dirname(page), path) : page;
        return existsSync(target) && (!anchor || anchorsOf(target).includes(anchor)) ? [] : `${page}: ${link}`;
      }),
    );
    expect(broken).toEqual([]);
  });

  it("lists every page in the README", () => {
    expect(PAGES.slice(1).filter((page) => !textOf("README.md").includes(`](${page})`))).toEqual([]);
  });

  it("names every method, notification, field and fixed value of the protocol", () => {
    const tables = [paramsOf, resultOf, notificationOf];
    expect(missingFrom(["docs/protocol.md"], tables.flatMap(Object.keys))).toEqual([]);
    const schemas = tables.flatMap(Object.values).map((schema) => z.toJSONSchema(schema, { unrepresentable: "any" }));
    expect(missingFrom(PAGES, schemas.flatMap(namesIn))).toEqual([]);
    expect(missingFrom(["docs/formats.md"], FORMATS)).toEqual([]);
  });

  it("gives every error its code, and every limit its default", () => {
    for (const kind of ERROR_KINDS)
      expect(rowsOf("docs/protocol.md")).toContain(
        `| \`${kind}\` | ${toWireError(new CutstreamError(kind, "")).code} |`,
      );
    for (const [name, [value]] of Object.entries(LIMITS)) {
      const [count, unit] = name.endsWith("Bytes") ? [value / 2 ** 20, " MiB"] : [value, ""];
      expect(rowsOf("docs/operations.md")).toContain(`| \`${name}\` | ${count.toLocaleString("en-US")}${unit} |`);
    }
  });

  it("names every command and flag", async () => {
    const help = async (...words) => (await runCli([...words, "--help"])).stdout;
    const commands = (await help()).split("Commands:")[1].match(/(?<=^ {2})(?!help)[a-z]+/gm);
    const prose = PAGES.map(textOf).join("");
    expect(commands.filter((command) => !prose.includes(`cutstream ${command}`))).toEqual([]);
    const helps = await Promise.all(commands.map((command) => help(command)));
    expect(missingFrom(PAGES, helps.join("").match(/(?<=^ {2})--[\w-]+/gm))).toEqual([]);
  });

  it("names every export and every metric", async () => {
    const entries = await Promise.all([import("../../src/index.js"), import("../../oracles/index.js")]);
    expect(missingFrom(["docs/library.md"], entries.flatMap(Object.keys))).toEqual([]);
    const metrics = await (await fetch(`${(await testServer()).http}/metrics`)).text();
    expect(missingFrom(PAGES, metrics.match(/(?<=^# TYPE )cutstream_\w+/gm))).toEqual([]);
  });
});
