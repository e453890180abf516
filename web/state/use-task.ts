import { useEffect, useRef, useState } from "preact/hooks";
import { messageOf } from "../../src/base/index.ts";

export interface Task<Value> {
  readonly value?: Value;
  readonly isBusy?: boolean;
  readonly error?: string;
}

type Start<Value> = (work: () => Promise<Value>) => void;

/** Tracks the state of the most recently started asynchronous work. The state is cleared when `owner` changes. */
export function useTask<Value>(owner?: unknown): [Task<Value>, Start<Value>] {
  const [state, setState] = useState<Task<Value> & { readonly owner?: unknown }>({});
  const latest = useRef(0);

  function start(work: () => Promise<Value>): void {
    const attempt = ++latest.current;
    const update = (next: Task<Value>): void => {
      if (attempt === latest.current) setState({ owner, ...next });
    };
    update({ isBusy: true });
    work().then(
      (value) => update({ value }),
      (error: unknown) => update({ error: messageOf(error) }),
    );
  }

  return [state.owner === owner ? state : {}, start];
}

/** Starts `work` at once, and again whenever `owner` changes. The function that it returns restarts the work. */
export function useLoad<Value>(owner: unknown, work: () => Promise<Value>): [Task<Value>, () => void] {
  const [task, start] = useTask<Value>(owner);
  useEffect(() => start(work), [owner]);
  return [task, () => start(work)];
}
