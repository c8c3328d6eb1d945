import { useEffect, useState } from "preact/hooks";
import { Icon } from "./icons.js";

const FEEDBACK = 2000;

export function CopyButton({ label, text }: { label: string; text: string }) {
  const [outcome, setOutcome] = useState<"Copied" | "Could not copy" | undefined>(undefined);
  useEffect(() => {
    const timer = setTimeout(() => setOutcome(undefined), FEEDBACK);
    return () => clearTimeout(timer);
  }, [outcome]);
  const onClick = async (): Promise<void> => setOutcome((await copy(text)) ? "Copied" : "Could not copy");
  return (
    <button type="button" class="primary" onClick={onClick}>
      <Icon name={outcome === "Copied" ? "check" : "copy"} />
      <span aria-live="polite">{outcome ?? label}</span>
    </button>
  );
}

async function copy(text: string): Promise<boolean> {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    // Over plain HTTP to another machine, a page has only the older way.
    const supply = (event: ClipboardEvent): void => {
      event.clipboardData?.setData("text/plain", text);
      event.preventDefault();
    };
    document.addEventListener("copy", supply);
    const isCopied = document.execCommand("copy");
    document.removeEventListener("copy", supply);
    return isCopied;
  }
}
