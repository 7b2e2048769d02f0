import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { yaml } from "@codemirror/lang-yaml";
import { HighlightStyle, syntaxHighlighting } from "@codemirror/language";
import { setDiagnostics } from "@codemirror/lint";
import { EditorState } from "@codemirror/state";
import { EditorView, keymap, lineNumbers } from "@codemirror/view";
import { tags } from "@lezer/highlight";
import { type ReactNode, useEffect, useEffectEvent, useRef } from "react";
import type { Problem } from "../../api/manifest/index.js";

const theme = [
  EditorView.theme({
    "&.cm-focused": { outline: "2px solid var(--accent)", outlineOffset: "-2px" },
    ".cm-scroller": { minHeight: "320px", font: "0.8125rem/1.7 var(--mono)" },
    ".cm-content": { padding: "14px 0", caretColor: "var(--text) !important" },
    ".cm-gutters": { padding: "0 8px", border: "0", background: "none", color: "var(--muted)" },
    ".cm-tooltip": { border: "1px solid var(--border-strong)", background: "var(--surface)" },
  }),
  syntaxHighlighting(
    HighlightStyle.define([
      { tag: tags.propertyName, color: "var(--accent)" },
      { tag: tags.string, color: "var(--good)" },
      { tag: [tags.comment, tags.punctuation], color: "var(--muted)" },
    ]),
  ),
];

/** Left to replace a selection itself, Chromium writes style attributes, which the CSP forbids. */
const replaceSelectionHandler = EditorView.domEventHandlers({
  beforeinput({ inputType, data }, view) {
    const { state } = view;
    if (inputType !== "insertText" || data === null || state.readOnly || state.selection.main.empty) return false;
    view.dispatch(state.replaceSelection(data), { userEvent: "input.type", scrollIntoView: true });
    return true;
  },
});

interface Props {
  text: string;
  problems?: Problem[];
  /** Without this, it is read-only. */
  onChange?(text: string): void;
}

export default function YamlEditor({ text, problems = [], onChange }: Props): ReactNode {
  const host = useRef<HTMLDivElement>(null);
  const editor = useRef<EditorView>(undefined);
  const changed = useEffectEvent((typed: string) => typed !== text && onChange?.(typed));
  const readOnly = !onChange;

  useEffect(() => {
    // In a shadow root CodeMirror adopts its style sheet. Elsewhere it writes a <style>, which the CSP forbids.
    const root = host.current?.shadowRoot ?? host.current?.attachShadow({ mode: "open" });
    const extensions = [
      theme,
      replaceSelectionHandler,
      lineNumbers(),
      history(),
      yaml(),
      keymap.of([...defaultKeymap, ...historyKeymap]),
      EditorView.lineWrapping,
      EditorState.readOnly.of(readOnly),
      EditorView.contentAttributes.of({ "aria-label": "YAML" }),
      EditorView.updateListener.of(({ docChanged, state }) => docChanged && changed(state.doc.toString())),
    ];
    const view = new EditorView({ root, parent: root, extensions });
    editor.current = view;
    return () => view.destroy();
  }, [readOnly]);

  useEffect(() => {
    const view = editor.current;
    if (!view) return;
    if (view.state.doc.toString() !== text)
      view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert: text } });
    const { doc } = view.state;
    const diagnostics = problems.map(({ line = 1, message }) => {
      const { from, to, text: written } = doc.line(Math.min(line, doc.lines));
      return { from: from + written.length - written.trimStart().length, to, severity: "error" as const, message };
    });
    view.dispatch(setDiagnostics(view.state, diagnostics));
  });

  return <div className="yaml" ref={host} />;
}
