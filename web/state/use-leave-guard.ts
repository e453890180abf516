import { useLayoutEffect } from "preact/hooks";

/** While `isAtRisk` is true, the browser asks for confirmation before the page is reloaded or closed. */
export function useLeaveGuard(isAtRisk: boolean): void {
  useLayoutEffect(() => {
    const ask = (event: Event): void => event.preventDefault();
    if (isAtRisk) addEventListener("beforeunload", ask);
    return () => removeEventListener("beforeunload", ask);
  }, [isAtRisk]);
}
