import { readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import type { Route } from "./http.js";

const FILES = [
  { path: "/", file: "index.html", type: "text/html" },
  { path: "/dashboard.js", file: "dashboard.js", type: "text/javascript" },
  { path: "/dashboard.css", file: "dashboard.css", type: "text/css" },
  { path: "/icon.svg", file: "icon.svg", type: "image/svg+xml" },
];

/** The files need no token: they hold no data, and the page has to load before it can ask for one. */
export function dashboardRoutes(): [string, Route][] {
  const { resolve } = createRequire(import.meta.url);
  return FILES.map(({ path, file, type }) => [
    `GET ${path}`,
    async () => ({ type: `${type}; charset=utf-8`, body: await readFile(resolve(`#dist/dashboard/${file}`)) }),
  ]);
}
