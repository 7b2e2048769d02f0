import { CircleAlert } from "lucide-react";
import { Component, type ReactNode, Suspense } from "react";
import { messageOf } from "../../api/index.js";
import { Action } from "../ui/actions.js";
import { Empty, Loading } from "../ui/layout.js";

/** Waits for a page's code, and catches a page that fails, as one does when an upgrade has replaced its files. */
export class Boundary extends Component<{ children: ReactNode }, { error?: string }> {
  override state: { error?: string } = {};

  static getDerivedStateFromError(error: unknown): { error: string } {
    return { error: messageOf(error) };
  }

  override render(): ReactNode {
    if (this.state.error === undefined) return <Suspense fallback={<Loading />}>{this.props.children}</Suspense>;
    return (
      <Empty
        icon={CircleAlert}
        title="This page could not be shown"
        action={<Action label="Reload" run={() => location.reload()} />}
      >
        The server may be away, or may have been upgraded. ({this.state.error})
      </Empty>
    );
  }
}
