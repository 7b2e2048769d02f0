import {
  Boxes,
  CircleCheckBig,
  CircleUser,
  History,
  LayoutDashboard,
  LogOut,
  type LucideIcon,
  Menu,
  Rocket,
  ScrollText,
  Server,
  Settings,
  SlidersHorizontal,
  X,
} from "lucide-react";
import { type ReactNode, useState } from "react";
import { Link, useLocation } from "wouter";
import { messageOf, Rollout } from "../../api/index.js";
import { basePath, send } from "../data/http.js";
import { useList, where } from "../data/queries.js";
import { type Me, useCan } from "../data/session.js";
import { useStore } from "../data/store.js";
import { connection, setStreamPaused } from "../data/stream.js";
import logo from "../logo.svg";
import { toast } from "../ui/overlays.js";
import { Badge, StatusDot } from "../ui/text.js";
import { ThemeButton } from "./theme.js";

export const brand = (
  <>
    <img src={logo} alt="" width={28} height={28} />
    Sentinel
  </>
);

function signOut(): void {
  setStreamPaused(true);
  send("POST", "/api/auth/logout").then(
    () => location.assign(`${basePath}/login`),
    (error: unknown) => {
      setStreamPaused(false);
      toast(messageOf(error), "bad");
    },
  );
}

export function Sidebar({ me }: { me: Me }): ReactNode {
  const [path] = useLocation();
  const can = useCan();
  const [open, setOpen] = useState(false);
  const live = useStore(connection) === "live";
  const urgent = {
    where: where({ "status.phase": ["AwaitingApproval", "Halted"] }),
    limit: 0,
    countBy: ["status.phase"],
  };
  const { AwaitingApproval: waiting, Halted: halted } = useList(Rollout, urgent).data?.counts["status.phase"] ?? {};
  const section = `/${path.split("/")[1]}`.replace("/objects", "/settings");

  const link = (label: string, href: string, Icon: LucideIcon, badge?: ReactNode): ReactNode => (
    <Link href={href} aria-current={section === href ? "page" : undefined} onClick={() => setOpen(false)}>
      <Icon />
      <span>{label}</span>
      {badge}
    </Link>
  );

  return (
    <header className="sidebar">
      <div className="sidebar-inner">
        <div className="sidebar-top">
          <Link className="brand" href="/">
            {brand}
          </Link>
          <button
            type="button"
            className="button quiet icon"
            aria-label="Menu"
            aria-expanded={open}
            onClick={() => setOpen(!open)}
          >
            {open ? <X /> : <Menu />}
          </button>
        </div>
        <div className={`sidebar-body ${open ? "open" : ""}`}>
          <nav className="links" aria-label="Main">
            {link("Overview", "/", LayoutDashboard)}
            {can("containers.view") && (
              <>
                {link("Containers", "/containers", Boxes)}
                {link(
                  "Approvals",
                  "/approvals",
                  CircleCheckBig,
                  waiting && <Badge value={String(waiting)} tone="warn" />,
                )}
                {link(
                  "Rollouts",
                  "/rollouts",
                  Rocket,
                  halted && <Badge value={String(halted)} tone="bad" title="Halted" />,
                )}
                {link("Cluster", "/cluster", Server)}
                {link("Policies", "/policies", SlidersHorizontal)}
              </>
            )}
            <hr />
            {can("history.view") && link("History", "/history", History)}
            {me.permissions.includes("logs.view") && link("Audit log", "/audit", ScrollText)}
            {(can("settings.view") || can("users.manage")) && link("Settings", "/settings", Settings)}
          </nav>
          <div className="links">
            {me.auth_enabled && link(me.display_name ?? me.username, "/account", CircleUser)}
            <div className="sidebar-foot">
              <StatusDot value={live ? "Live" : "Reconnecting"} tone={live ? "good" : "warn"} />
              <ThemeButton />
              {me.auth_enabled && (
                <button
                  type="button"
                  className="button quiet icon"
                  aria-label="Sign out"
                  title="Sign out"
                  onClick={signOut}
                >
                  <LogOut />
                </button>
              )}
            </div>
          </div>
        </div>
      </div>
    </header>
  );
}
