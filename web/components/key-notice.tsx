import type { VNode } from "preact";
import type { MadeKey } from "../state/use-keys.ts";
import { download } from "./download.ts";
import { Button } from "./parts.tsx";

export function KeyNotice({ made: { key, file, isSaved }, onSaved }: { made: MadeKey; onSaved: () => void }): VNode {
  return (
    <div class={`notice ${isSaved ? "idle" : "warning"}`}>
      <p>
        <strong>{isSaved ? "The key was downloaded." : `Save ${file} now.`}</strong> It was made in your browser, which
        forgets it when you leave.
      </p>
      <Button
        label="Download key"
        onClick={() => {
          download(key, file);
          onSaved();
        }}
      />
    </div>
  );
}
