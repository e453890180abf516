// The routes and the hourly job, for a host to run.
export { type App, buildApp } from "./app.ts";
export { runSchedule } from "./schedule.ts";
export { warmUp } from "./warm-up.ts";
