// The `kedge/worker` entry. Whatever is exported here stays compatible in every later release.
import { type App, type AppOptions, buildApp } from "./app.ts";
import { PAGE_FILES } from "./page-files.js";

export type { App, AppOptions };

/** Kedge as a Hono app. Export it as a Worker's default, or mount it in your own with `route`. */
export function createApp(options: AppOptions): App {
  return buildApp(options, PAGE_FILES);
}
