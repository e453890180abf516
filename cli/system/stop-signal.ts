/** Aborts when the user or a supervisor asks a long-running command to stop. */
export function stopSignal(): AbortSignal {
  const controller = new AbortController();
  // The listeners stay in place because a signal can arrive twice. After `rerunOnNewerNode`, a signal to the process
  // group reaches this process both directly and through its parent.
  for (const signal of ["SIGINT", "SIGTERM"] as const) process.on(signal, () => controller.abort());
  // If the parent that ran `rerunOnNewerNode` is killed, this process must stop too.
  process.once("disconnect", () => controller.abort());
  process.channel?.unref();
  return controller.signal;
}
