/** Dialogs and toasts, which any code may open. */
import { X } from "lucide-react";
import { Fragment, type MouseEvent, type ReactNode, useEffect, useId, useRef } from "react";
import { second } from "../../api/index.js";
import { Store, useStore } from "../data/store.js";
import { Notice } from "./layout.js";
import { Copyable } from "./text.js";

const dialogs = new Store<{ id: number; node: ReactNode }[]>([]);
const toasts = new Store<{ id: number; tone: "good" | "bad"; text: string }[]>([]);
let lastId = 0;

function remove<T extends { id: number }>(store: Store<T[]>, id: number): void {
  store.set(store.get().filter((item) => item.id !== id));
}

/** A failure stays until it is dismissed. */
export function toast(text: string, tone: "good" | "bad" = "good"): void {
  const id = ++lastId;
  toasts.set([...toasts.get().slice(-2), { id, tone, text }]);
  if (tone === "good") setTimeout(() => remove(toasts, id), 5 * second);
}

function Dialog({
  title,
  onClose,
  children,
}: {
  title: string;
  onClose(): void;
  children(close: () => void): ReactNode;
}): ReactNode {
  const element = useRef<HTMLDialogElement>(null);
  const heading = useId();
  useEffect(() => {
    element.current?.showModal();
    element.current?.querySelector<HTMLElement>("input, select, textarea")?.focus();
  }, []);
  const close = (): void => element.current?.close();
  function closeOnNavigation({ target, defaultPrevented }: MouseEvent): void {
    // The router prevents the default of a link that it follows in this tab.
    if (defaultPrevented && target instanceof Element && target.closest("a")) close();
  }
  return (
    // biome-ignore lint/a11y/useKeyWithClickEvents: a link that is followed by keyboard sends a click too
    <dialog ref={element} onClose={onClose} onClick={closeOnNavigation} aria-labelledby={heading}>
      <header>
        <h2 id={heading}>{title}</h2>
        <button type="button" className="button quiet icon" aria-label="Close" onClick={close}>
          <X />
        </button>
      </header>
      <div className="stack">{children(close)}</div>
    </dialog>
  );
}

/** Resolves when it is closed. */
export function openDialog(title: string, content: (close: () => void) => ReactNode): Promise<void> {
  return new Promise((resolve) => {
    const id = ++lastId;
    const closed = (): void => {
      remove(dialogs, id);
      resolve();
    };
    dialogs.set([
      ...dialogs.get(),
      {
        id,
        node: (
          <Dialog title={title} onClose={closed}>
            {content}
          </Dialog>
        ),
      },
    ]);
  });
}

export async function confirm(title: string, consequence: string, verb: string): Promise<boolean> {
  let confirmed = false;
  await openDialog(title, (close) => (
    <>
      <p>{consequence}</p>
      <div className="row end">
        <button type="button" className="button" onClick={close}>
          Cancel
        </button>
        <button
          type="button"
          className="button danger"
          onClick={() => {
            confirmed = true;
            close();
          }}
        >
          {verb}
        </button>
      </div>
    </>
  ));
  return confirmed;
}

/** Shows a secret that the server will not give again. */
export function showSecret(title: string, secret: string, instructions: string): void {
  void openDialog(title, (close) => (
    <>
      <p>{instructions}</p>
      <Copyable text={secret} label={title.toLowerCase()} />
      <Notice tone="warn">Copy it now. It is not shown again.</Notice>
      <div className="row end">
        <button type="button" className="button primary" onClick={close}>
          Done
        </button>
      </div>
    </>
  ));
}

export function Overlays(): ReactNode {
  return (
    <>
      {useStore(dialogs).map(({ id, node }) => (
        <Fragment key={id}>{node}</Fragment>
      ))}
      <section className="toasts" aria-live="polite" aria-label="Messages">
        {useStore(toasts).map(({ id, tone, text }) => (
          <div className="toast" key={id}>
            <Notice tone={tone}>{text}</Notice>
            <button type="button" className="button quiet icon" aria-label="Dismiss" onClick={() => remove(toasts, id)}>
              <X />
            </button>
          </div>
        ))}
      </section>
    </>
  );
}
