import { FitAddon } from "@xterm/addon-fit";
import { Terminal as Xterm } from "@xterm/xterm";
import "@xterm/xterm/css/xterm.css";
import { RotateCw, SquareTerminal } from "lucide-react";
import { type ReactNode, useEffect, useRef, useState } from "react";
import { type Container, dataFrames } from "../../api/index.js";
import { ActionButton } from "../ui/actions.js";
import { Card, EmptyState } from "../ui/layout.js";
import { StatusDot } from "../ui/text.js";
import { adoptStyles } from "./adopted-styles.js";
import { type CloseInfo, openConsole } from "./socket.js";

type State = "Connecting" | "Connected" | CloseInfo;

/** Opens a shell in `element`, and returns a function that closes it. */
function attach(element: HTMLElement, container: string, onState: (state: State) => void): () => void {
  const [restoreStyles, fit, style] = [adoptStyles(), new FitAddon(), getComputedStyle(element)];
  const xterm = new Xterm({
    fontFamily: style.getPropertyValue("--mono"),
    fontSize: 13,
    lineHeight: 1.2,
    scrollback: 5000,
    minimumContrastRatio: 4.5,
    theme: { background: style.getPropertyValue("--console"), foreground: "#d9dde7" },
  });
  xterm.loadAddon(fit);
  xterm.open(element);
  fit.fit();
  // Tab belongs to the shell, so this is the keyboard's way out.
  xterm.attachCustomKeyEventHandler(({ key, shiftKey }) => !(key === "Tab" && shiftKey));
  const size = () => ({ columns: xterm.cols, rows: xterm.rows });
  const shell = openConsole({
    container,
    subresource: "console",
    body: {},
    size: size(),
    onReady() {
      const type = (bytes: Uint8Array): void => {
        for (const frame of dataFrames("stdin", bytes)) shell.send(frame);
      };
      xterm.onData((text) => type(new TextEncoder().encode(text)));
      xterm.onBinary((text) => type(Uint8Array.from(text, (character) => character.charCodeAt(0))));
      xterm.onResize(() => shell.send({ type: "resize", size: size() }));
      resizeObserver.observe(element);
      xterm.focus();
      onState("Connected");
    },
    onOutput: (data, done) => xterm.write(data, done),
    onEnd: onState,
  });
  const resizeObserver = new ResizeObserver(() => fit.fit());
  return () => {
    resizeObserver.disconnect();
    shell.close();
    xterm.dispose();
    restoreStyles();
  };
}

function Shell({ name, onReopen }: { name: string; onReopen(): void }): ReactNode {
  const screen = useRef<HTMLDivElement>(null);
  const [state, setState] = useState<State>("Connecting");
  useEffect(() => (screen.current ? attach(screen.current, name, setState) : undefined), [name]);
  return (
    <Card flush>
      <div className="toolbar between">
        <span role="status">{typeof state === "string" ? <StatusDot value={state} /> : state.message}</span>
        {typeof state === "string" ? (
          <small className="muted">Shift+Tab leaves the terminal</small>
        ) : (
          <ActionButton label="Open again" icon={RotateCw} run={onReopen} />
        )}
      </div>
      <div className="console">
        <div ref={screen} />
      </div>
    </Card>
  );
}

/** It opens only when asked, so that following a link never starts a shell. */
export default function Terminal({ container: { metadata, status } }: { container: Container }): ReactNode {
  const [opened, setOpened] = useState(0);
  const open = (): void => setOpened(opened + 1);
  if (opened > 0) return <Shell key={opened} name={metadata.name} onReopen={open} />;
  const running = status.state === "running";
  return (
    <Card flush>
      <EmptyState
        icon={SquareTerminal}
        title="A shell in this container"
        action={running && <ActionButton label="Open the terminal" variant="primary" run={open} />}
      >
        {running
          ? "Opening it is recorded in the audit log. It ends when you leave this tab."
          : "Start the container first."}
      </EmptyState>
    </Card>
  );
}
