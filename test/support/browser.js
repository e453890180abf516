import { existsSync } from "node:fs";
import { chromium } from "playwright";
import { findProgram } from "./system.js";

/** Undefined where no Chromium is installed. */
export const CHROMIUM =
  process.env.CHROMIUM_PATH ??
  findProgram("chromium", "chromium-browser", "google-chrome") ??
  [chromium.executablePath()].find(existsSync);

export const FIREFOX = process.env.FIREFOX_PATH ?? findProgram("firefox-esr", "firefox");

export const LAUNCH_OPTIONS = {
  executablePath: CHROMIUM,
  // The first line keeps the browser from looking up any host. The name lets a test load the page over insecure HTTP.
  args: [
    "--host-resolver-rules=MAP insecure.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
  ],
};

export function launchBrowser() {
  return chromium.launch(LAUNCH_OPTIONS);
}
