/** The building blocks of a page: headers, cards, notices, and loading and empty states. */
import { ChevronLeft, CircleAlert, CircleCheck, Info, type LucideIcon, TriangleAlert } from "lucide-react";
import { Fragment, type ReactNode, useEffect } from "react";
import { Link } from "wouter";
import type { Loadable } from "../data/queries.js";
import type { Tone } from "./format.js";

export function useTitle(title: string): void {
  useEffect(() => {
    document.title = `${title} · Sentinel`;
  }, [title]);
}

interface PageProps {
  title: string;
  description?: ReactNode;
  badge?: ReactNode;
  back?: [label: string, path: string];
  actions?: ReactNode;
  children: ReactNode;
}

export function Page({ title, description, badge, back, actions, children }: PageProps): ReactNode {
  useTitle(title);
  return (
    <div className="page">
      <header className="page-head">
        <div>
          {back && (
            <Link className="back" href={back[1]}>
              <ChevronLeft />
              {back[0]}
            </Link>
          )}
          <div className="row">
            <h1>{title}</h1>
            {badge}
          </div>
          {description && <p className="muted">{description}</p>}
        </div>
        <div className="row">{actions}</div>
      </header>
      {children}
    </div>
  );
}

interface CardProps {
  title?: string;
  description?: ReactNode;
  actions?: ReactNode;
  /** For a table or a list, which reaches the edges. */
  flush?: boolean;
  children?: ReactNode;
}

export function Card({ title, description, actions, flush, children }: CardProps): ReactNode {
  return (
    <section className="card">
      {title && (
        <header>
          <div>
            <h2>{title}</h2>
            {description && <p className="muted">{description}</p>}
          </div>
          <div className="row">{actions}</div>
        </header>
      )}
      {children && (flush ? children : <div className="card-body">{children}</div>)}
    </section>
  );
}

const icons: Record<Tone, LucideIcon> = {
  good: CircleCheck,
  warn: TriangleAlert,
  bad: CircleAlert,
  busy: Info,
  idle: Info,
};

export function Notice({ tone = "idle", children }: { tone?: Tone; children: ReactNode }): ReactNode {
  const Icon = icons[tone];
  return (
    <div className={`notice ${tone}`} role={tone === "bad" ? "alert" : undefined}>
      <Icon />
      <div>{children}</div>
    </div>
  );
}

export function EmptyState({
  icon: Icon,
  title,
  children,
  action,
}: {
  icon: LucideIcon;
  title: string;
  children?: ReactNode;
  action?: ReactNode;
}): ReactNode {
  return (
    <div className="empty">
      <span className="status-icon idle">
        <Icon />
      </span>
      <strong>{title}</strong>
      {children && <p className="muted">{children}</p>}
      {action}
    </div>
  );
}

export function Loading(): ReactNode {
  return (
    <div className="loading" role="status" aria-label="Loading">
      <i />
      <i />
      <i />
    </div>
  );
}

export function Loaded<T>({ from, children }: { from: Loadable<T>; children(data: T): ReactNode }): ReactNode {
  if (from.error)
    return (
      <EmptyState icon={CircleAlert} title="This cannot be shown">
        {from.error}
      </EmptyState>
    );
  return from.data === undefined ? <Loading /> : children(from.data);
}

/** The page of one object, which shows a placeholder while the object is loading or missing. */
export function DetailPage<T>({
  from,
  name,
  back,
  children,
}: {
  from: Loadable<T>;
  name: string;
  back: PageProps["back"];
  children(data: T): ReactNode;
}): ReactNode {
  if (from.data) return children(from.data);
  return (
    <Page title={name} back={back}>
      <Card flush>
        <Loaded from={from}>{children}</Loaded>
      </Card>
    </Page>
  );
}

/** Leaves out the items that have no value. */
export function DescriptionList({ items }: { items: Record<string, ReactNode> }): ReactNode {
  return (
    <dl className="description-list">
      {Object.entries(items).map(
        ([name, value]) =>
          (value || value === 0) && (
            <Fragment key={name}>
              <dt>{name}</dt>
              <dd>{value}</dd>
            </Fragment>
          ),
      )}
    </dl>
  );
}

export function Tabs({
  label,
  tabs,
  current,
}: {
  label: string;
  tabs: [label: string, path: string][];
  current: string;
}): ReactNode {
  return (
    <nav className="tabs" aria-label={label}>
      {tabs.map(([name, path]) => (
        <Link key={path} href={path} aria-current={path === current ? "page" : undefined}>
          {name}
        </Link>
      ))}
    </nav>
  );
}

/** A segmented bar. Screen readers skip it, so give the same numbers in text beside it. */
export function Meter({ parts }: { parts: [Tone, number][] }): ReactNode {
  return (
    <div className="meter" aria-hidden>
      {parts.map(([tone, amount]) => amount > 0 && <i key={tone} className={tone} style={{ flexGrow: amount }} />)}
    </div>
  );
}
