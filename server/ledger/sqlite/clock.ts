import { HOUR } from "../../../src/base/index.ts";
import type { ClockHistory } from "../ledger.ts";
import type { RunQuery } from "./connection.ts";

const PREVIOUS = "SELECT read_at FROM clock_readings ORDER BY id DESC LIMIT 1";
const NOTE = "INSERT OR REPLACE INTO clock_readings (hour, read_at) VALUES (?, ?)";
// In a ledger's first reading, the hour of the latest decision serves as a second witness of the time.
const SEED = `INSERT OR IGNORE INTO clock_readings (hour, read_at)
SELECT hour, hour * ${HOUR} FROM decision_counts ORDER BY hour DESC LIMIT 1`;
const LATEST_HOURS = "SELECT hour FROM clock_readings WHERE hour <= ? ORDER BY hour DESC LIMIT ?";

export async function noteClockReading(write: RunQuery, now: number, hoursKept: number): Promise<ClockHistory> {
  const hour = Math.floor(now / HOUR);
  const [previous] = await write<{ read_at: number }>(PREVIOUS, []);
  if (!previous) await write(SEED, []);
  await write(NOTE, [hour, now]);
  const hours = (await write<{ hour: number }>(LATEST_HOURS, [hour, hoursKept])).map((row) => row.hour);
  await write("DELETE FROM clock_readings WHERE hour NOT BETWEEN ? AND ?", [hours.at(-1) ?? 0, hour]);
  return { previous: previous?.read_at, hours };
}
