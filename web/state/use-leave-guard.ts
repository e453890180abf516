import { useLayoutEffect } from "preact/hooks";

/** Has the browser ask before the page is reloaded or left. */
export function useLeaveGuard(isAtRisk: boolean): void {
  useLayoutEffect(() => {
    const ask = (event: Event): void => event.preventDefault();
    if (isAtRisk) addEventListener("beforeunload", ask);
    return () => removeEventListener("beforeunload", ask);
  }, [isAtRisk]);
}
