/** Tables, and the search, filters and paging around them. */
import { ChevronLeft, ChevronRight, Search, SearchX } from "lucide-react";
import { Fragment, type ReactNode, useEffect, useRef, useState } from "react";
import type { ApiObject, Page } from "../../api/index.js";
import type { Loadable } from "../data/queries.js";
import type { ViewState } from "../data/routes.js";
import { humanize } from "./format.js";
import { EmptyState, Loaded } from "./layout.js";

export interface Column<T> {
  name: string;
  /** Shown instead of the name. */
  header?: ReactNode;
  /** On a phone, `main` and `note` have a line each, and `extra` is left out. */
  role?: "select" | "main" | "note" | "extra" | "actions";
  cell(row: T): ReactNode;
}

interface TableProps<T> {
  columns: (Column<T> | false)[];
  /** Consecutive rows with the same key are grouped under one heading. */
  group?: { key(row: T): string; heading(row: T): ReactNode };
}

export function Table<T>({
  columns: allColumns,
  rows,
  keyOf,
  group,
}: TableProps<T> & { rows: T[]; keyOf(row: T): string }): ReactNode {
  const columns = allColumns.flatMap((column) => column || []);
  return (
    <div className="table">
      <table>
        <thead>
          <tr>
            {columns.map(({ name, header, role }) => (
              <th key={name} scope="col" className={role}>
                {header ?? (role === "actions" ? <span className="visually-hidden">{name}</span> : name)}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, at) => {
            const before = rows[at - 1];
            return (
              <Fragment key={keyOf(row)}>
                {group && (!before || group.key(before) !== group.key(row)) && (
                  <tr className="group">
                    <td colSpan={columns.length}>{group.heading(row)}</td>
                  </tr>
                )}
                <tr>
                  {columns.map(({ name, role, cell }) => (
                    <td key={name} className={role}>
                      {role === "actions" ? <div className="row end">{cell(row)}</div> : cell(row)}
                    </td>
                  ))}
                </tr>
              </Fragment>
            );
          })}
        </tbody>
      </table>
    </div>
  );
}

/** A name with a quieter line below it. */
export function TitleWithNote({ children, note }: { children: ReactNode; note?: ReactNode }): ReactNode {
  return (
    <div className="title-with-note">
      <span>{children}</span>
      {note && <small className="muted">{note}</small>}
    </div>
  );
}

function Pager({ view, total }: { view: ViewState; total: number }): ReactNode {
  const { offset, limit } = view.paging;
  if (offset === 0 && total <= limit) return null;
  const [page, last] = [offset / limit + 1, Math.ceil(total / limit)];
  const navigate = (to: number): void => view.set({ page: to > 1 ? String(to) : "" });
  const [first, end, all] = [offset + 1, Math.min(offset + limit, total), total].map((each) =>
    each.toLocaleString("en"),
  );
  return (
    <nav className="pager" aria-label="Pages">
      <span className="muted">{page > last ? "This page is past the end" : `${first}–${end} of ${all}`}</span>
      <button
        type="button"
        className="button icon"
        aria-label="Previous page"
        disabled={page === 1}
        onClick={() => navigate(Math.min(page - 1, last))}
      >
        <ChevronLeft />
      </button>
      <button
        type="button"
        className="button icon"
        aria-label="Next page"
        disabled={page >= last}
        onClick={() => navigate(page + 1)}
      >
        <ChevronRight />
      </button>
    </nav>
  );
}

export const noMatches = (
  <EmptyState icon={SearchX} title="Nothing matches">
    Try fewer words, or clear a filter.
  </EmptyState>
);

/** A live page of objects. With a view it has a pager. */
export function ObjectTable<T extends ApiObject>({
  from,
  view,
  empty,
  ...table
}: TableProps<T> & { from: Loadable<Page<T>>; view?: ViewState; empty: ReactNode }): ReactNode {
  return (
    <Loaded from={from}>
      {({ items, total }) =>
        total === 0 ? (
          empty
        ) : (
          <>
            <Table {...table} rows={items} keyOf={({ metadata }) => metadata.uid} />
            {view && <Pager view={view} total={total} />}
          </>
        )
      }
    </Loaded>
  );
}

/** Sets the view's `q` once the typing pauses. */
export function SearchBox({ view, label }: { view: ViewState; label: string }): ReactNode {
  const applied = view.get("q");
  const [typed, setTyped] = useState<string>();
  const timer = useRef<number>(undefined);
  useEffect(() => () => clearTimeout(timer.current), []);
  function change(text: string): void {
    setTyped(text);
    clearTimeout(timer.current);
    timer.current = window.setTimeout(() => {
      view.set({ q: text });
      setTyped(undefined);
    }, 200);
  }
  return (
    <div className="search">
      <Search />
      <input
        type="search"
        aria-label={label}
        placeholder={label}
        maxLength={256}
        value={typed ?? applied}
        onChange={(event) => change(event.target.value)}
      />
    </div>
  );
}

export function FilterSelect({
  view,
  name,
  placeholder,
  values,
}: {
  view: ViewState;
  name: string;
  placeholder: string;
  values: readonly string[] | Record<string, string>;
}): ReactNode {
  const options = Array.isArray(values) ? values.map((value) => [value, humanize(value)]) : Object.entries(values);
  return (
    <select
      aria-label={`Filter by ${name}`}
      value={view.get(name)}
      onChange={(event) => view.set({ [name]: event.target.value })}
    >
      <option value="">{placeholder}</option>
      {options.map(([value, text]) => (
        <option key={value} value={value}>
          {text}
        </option>
      ))}
    </select>
  );
}

/** A filter that a link has set, and that has no box of its own. */
export function FilterChip({ view, name }: { view: ViewState; name: string }): ReactNode {
  const value = view.get(name);
  return (
    value && (
      <button
        type="button"
        className="button"
        aria-label={`Clear the filter ${name}: ${value}`}
        onClick={() => view.set({ [name]: "" })}
      >
        {humanize(name)}: {value} ×
      </button>
    )
  );
}
