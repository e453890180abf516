import { useRef, useState } from "preact/hooks";
import { useLeaveGuard } from "./use-leave-guard.ts";

export interface MadeCsr {
  readonly csr: string;
  /** The SHA-256 of the public key, by which the page recognises the key in whatever form its CSR is pasted. */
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
  /** The fingerprints of the sample CSRs, whose private keys were discarded. */
  readonly samples: Set<string | undefined>;
  keep(made: MadeKey): void;
  markSaved(): void;
  /** Tells whether a new key may replace the current key. It asks the user first if the current key is not saved. */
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
