/** Aborts when the user or a supervisor asks a long-running command to stop. */
export function stopSignal(): AbortSignal {
  const controller = new AbortController();
  // A signal to the process group comes twice where the command was run again on a newer Node.
  for (const signal of ["SIGINT", "SIGTERM"] as const) process.on(signal, () => controller.abort());
  // And if the first Node is killed, this one must not go on alone.
  process.once("disconnect", () => controller.abort());
  process.channel?.unref();
  return controller.signal;
}
