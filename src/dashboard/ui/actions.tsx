import { Ellipsis, type LucideIcon } from "lucide-react";
import { type ReactNode, type ToggleEvent, useId, useRef, useState } from "react";
import { messageOf } from "../../api/index.js";
import { confirm, toast } from "./overlays.js";

export interface Action {
  label: string;
  icon?: LucideIcon;
  variant?: "primary" | "quiet";
  /** If set, a dialog asks for confirmation first. */
  confirmation?: [question: string, consequence: string];
  /** Text that it returns is shown as a toast, and so is an error. */
  run(): unknown;
}

/** An unavailable action is a falsy entry. */
export type ActionList = (Action | false | undefined | "")[];

async function runAction({ label, confirmation, run }: Action): Promise<void> {
  if (confirmation && !(await confirm(...confirmation, label))) return;
  try {
    const outcome = await run();
    if (typeof outcome === "string") toast(outcome);
  } catch (error) {
    toast(messageOf(error), "bad");
  }
}

/** While busy it keeps the focus, which a disabled button would lose. */
export function ActionButton(action: Action): ReactNode {
  const { label, icon: Icon, variant = "" } = action;
  const [busy, setBusy] = useState(false);
  function click(): void {
    if (busy) return;
    setBusy(true);
    void runAction(action).finally(() => setBusy(false));
  }
  return (
    <button type="button" className={`button ${variant}`} aria-disabled={busy} onClick={click}>
      {Icon && <Icon />}
      {label}
    </button>
  );
}

function Menu({ label, actions }: { label: string; actions: Action[] }): ReactNode {
  const id = useId();
  const opener = useRef<HTMLButtonElement>(null);
  function position({ currentTarget: { style } }: ToggleEvent<HTMLElement>): void {
    const box = opener.current?.getBoundingClientRect();
    if (!box) return;
    const height = actions.length * 36 + 12;
    style.top = `${scrollY + (box.bottom + height < innerHeight ? box.bottom + 4 : box.top - height - 4)}px`;
    style.left = `${Math.max(box.right - 220, 8)}px`;
  }
  return (
    <>
      <button type="button" className="button quiet icon" ref={opener} popoverTarget={id} aria-label={label}>
        <Ellipsis />
      </button>
      <div className="menu" id={id} popover="auto" onBeforeToggle={position}>
        {actions.map((action) => (
          <button
            type="button"
            key={action.label}
            popoverTarget={id}
            popoverTargetAction="hide"
            onClick={() => void runAction(action)}
          >
            {action.icon && <action.icon />}
            {action.label}
          </button>
        ))}
      </div>
    </>
  );
}

/** Buttons, and after them a menu. `target` names what they act on, for a screen reader. */
export function ActionBar({
  actions = [],
  more = [],
  target = "",
}: {
  actions?: ActionList;
  more?: ActionList;
  target?: string;
}): ReactNode {
  const hidden = more.flatMap((action) => action || []);
  return (
    <>
      {actions.map((action) => action && <ActionButton key={action.label} {...action} />)}
      {hidden.length > 0 && <Menu label={`More actions${target && ` for ${target}`}`} actions={hidden} />}
    </>
  );
}
