// The routes and the hourly job, for a host to run.
export { buildApp, newHono, type Site } from "./app.ts";
export { confirmedTime, noteClockJump } from "./clock.ts";
export { configWarnings, runHourlyJob } from "./hourly-job.ts";
