import { Monitor, Moon, Sun } from "lucide-react";
import type { ReactNode } from "react";
import { Store, useStore } from "../data/store.js";

const themes = {
  system: { icon: Monitor, next: "light" },
  light: { icon: Sun, next: "dark" },
  dark: { icon: Moon, next: "system" },
} as const;

type Theme = keyof typeof themes;

const key = "sentinel-theme";
const stored = localStorage.getItem(key);
const theme = new Store<Theme>(stored === "light" || stored === "dark" ? stored : "system");
document.documentElement.dataset.theme = theme.get();

function setTheme(next: Theme): void {
  localStorage.setItem(key, next);
  document.documentElement.dataset.theme = next;
  theme.set(next);
}

export function ThemeButton(): ReactNode {
  const current = useStore(theme);
  const { icon: Icon, next } = themes[current];
  const label = `Theme: ${current}. Change to ${next}`;
  return (
    <button type="button" className="button quiet icon" aria-label={label} title={label} onClick={() => setTheme(next)}>
      <Icon />
    </button>
  );
}
