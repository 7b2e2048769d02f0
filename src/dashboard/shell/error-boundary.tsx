import { CircleAlert } from "lucide-react";
import { Component, type ReactNode, Suspense } from "react";
import { messageOf } from "../../api/index.js";
import { ActionButton } from "../ui/actions.js";
import { EmptyState, Loading } from "../ui/layout.js";

/** Waits for a page's code, and catches a page that fails, as one does when an upgrade has replaced its files. */
export class ErrorBoundary extends Component<{ children: ReactNode }, { error?: string }> {
  override state: { error?: string } = {};

  static getDerivedStateFromError(error: unknown): { error: string } {
    return { error: messageOf(error) };
  }

  override render(): ReactNode {
    if (this.state.error === undefined) return <Suspense fallback={<Loading />}>{this.props.children}</Suspense>;
    return (
      <EmptyState
        icon={CircleAlert}
        title="This page could not be shown"
        action={<ActionButton label="Reload" run={() => location.reload()} />}
      >
        The server may be unreachable, or may have been upgraded. ({this.state.error})
      </EmptyState>
    );
  }
}
