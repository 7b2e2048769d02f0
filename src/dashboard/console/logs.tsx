import { Pause, Play, RotateCw } from "lucide-react";
import { type ReactNode, useEffect, useLayoutEffect, useRef, useState } from "react";
import { type Container, second } from "../../api/index.js";
import { useViewState } from "../data/routes.js";
import { useStore } from "../data/store.js";
import { connection } from "../data/stream.js";
import { ActionButton } from "../ui/actions.js";
import { Card } from "../ui/layout.js";
import { SearchBox } from "../ui/table.js";
import { StatusDot, stripAnsi } from "../ui/text.js";
import { type CloseInfo, openConsole } from "./socket.js";

const tailLines = 500;
const maxCharacters = 200_000;
/** The minimum time between renders, which also throttles a container that floods its log. */
const redrawInterval = 100;

function LogStream({ name, onRetry }: { name: string; onRetry(): void }): ReactNode {
  const view = useViewState();
  const [text, setText] = useState("");
  const [frozen, setFrozen] = useState<string>();
  const [state, setState] = useState<"Connecting" | "Following" | CloseInfo>("Connecting");
  const box = useRef<HTMLElement>(null);
  const atEnd = useRef(true);

  useEffect(() => {
    const decoder = new TextDecoder();
    let buffered = "";
    let pendingAcks: (() => void)[] = [];
    function draw(): void {
      const added = buffered;
      setText((shown) => (shown + added).slice(-maxCharacters));
      for (const done of pendingAcks) done();
      [buffered, pendingAcks] = ["", []];
    }
    function onOutput(data: Uint8Array, done: () => void): void {
      buffered += decoder.decode(data, { stream: true });
      if (pendingAcks.push(done) === 1) setTimeout(draw, redrawInterval);
    }
    const body = { lines: tailLines };
    return openConsole({
      container: name,
      subresource: "follow",
      body,
      onReady: () => setState("Following"),
      onOutput,
      onEnd: setState,
    }).close;
  }, [name]);

  const closeInfo = typeof state === "string" ? undefined : state;
  useEffect(() => {
    const timer = closeInfo?.cause === "lost" ? setTimeout(onRetry, 5 * second) : undefined;
    return () => clearTimeout(timer);
  }, [closeInfo, onRetry]);

  useLayoutEffect(() => {
    if (atEnd.current) box.current?.scrollTo(0, box.current.scrollHeight);
  });

  const search = view.get("q").toLowerCase();
  const plain = stripAnsi(frozen ?? text);
  const shown = search
    ? plain
        .split("\n")
        .filter((line) => line.toLowerCase().includes(search))
        .join("\n")
    : plain;
  return (
    <Card flush>
      <div className="toolbar">
        <SearchBox view={view} label="Show only lines with" />
        <span role="status">
          {typeof state === "string" ? (
            <StatusDot value={frozen === undefined ? state : "Paused"} />
          ) : (
            <span className="muted">{state.message}</span>
          )}
        </span>
        {closeInfo && <ActionButton label="Reconnect" icon={RotateCw} run={onRetry} />}
        {(!closeInfo || frozen !== undefined) && (
          <ActionButton
            label={frozen === undefined ? "Pause" : "Follow"}
            icon={frozen === undefined ? Pause : Play}
            run={() => setFrozen(frozen === undefined ? text : undefined)}
          />
        )}
      </div>
      <section
        className="output console"
        aria-label="Logs"
        // biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard must be able to scroll it
        tabIndex={0}
        ref={box}
        onScroll={({ currentTarget: { scrollHeight, scrollTop, clientHeight } }) => {
          atEnd.current = scrollHeight - scrollTop - clientHeight < 24;
        }}
      >
        <pre>{shown || (state === "Following" && (search ? "No line matches." : "No output yet."))}</pre>
      </section>
    </Card>
  );
}

/** Reconnects when the container is replaced or started, and when the server is reachable again. */
export default function Logs({ container: { metadata, status } }: { container: Container }): ReactNode {
  const [retries, setRetries] = useState(0);
  const [retry] = useState(() => () => setRetries((before) => before + 1));
  const key = [status.id, status.state, useStore(connection), retries].join();
  return <LogStream key={key} name={metadata.name} onRetry={retry} />;
}
