import { useEffect, useRef, useState } from "preact/hooks";
import { messageOf } from "../../src/base/index.ts";

export interface Task<Value> {
  readonly value?: Value;
  readonly isBusy?: boolean;
  readonly error?: string;
}

type Start<Value> = (work: () => Promise<Value>) => void;

/** The state of the latest work that was started. It belongs to `owner`, and goes when that changes. */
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

/** Work that starts by itself for each owner. The function starts it again. */
export function useLoad<Value>(owner: unknown, work: () => Promise<Value>): [Task<Value>, () => void] {
  const [task, start] = useTask<Value>(owner);
  useEffect(() => start(work), [owner]);
  return [task, () => start(work)];
}
