import { useRef, useState } from "preact/hooks";
import { useLeaveGuard } from "./use-leave-guard.ts";

export interface MadeCsr {
  readonly csr: string;
  /** Of the public key, by which the page knows it again however the CSR is pasted. */
  readonly fingerprint: string;
}

export interface MadeKey extends MadeCsr {
  readonly key: string;
  readonly file: string;
  readonly isSaved?: boolean;
}

/** The keys that were made in the page. */
export interface Keys {
  readonly made: MadeKey | undefined;
  /** Those of the samples, which were thrown away. */
  readonly samples: Set<string | undefined>;
  keep(made: MadeKey): void;
  markSaved(): void;
  /** Asks first, if that would lose a key. */
  mayReplace(): boolean;
}

export function useKeys(): Keys {
  const [made, setMade] = useState<MadeKey>();
  const samples = useRef(new Set<string | undefined>()).current;
  const isAtRisk = made !== undefined && !made.isSaved;

  useLeaveGuard(isAtRisk);

  return {
    made,
    samples,
    keep: setMade,
    markSaved: () => setMade((current) => (current === made && made ? { ...made, isSaved: true } : current)),
    mayReplace: () =>
      !isAtRisk ||
      confirm(`${made.file} has not been saved, and exists nowhere else. Discard it and make another key?`),
  };
}
