/** The page of an agent that has yet to enroll. It is one document with no script, so the agent needs no other file. */
import { createHash } from "node:crypto";

const style = `
:root { color-scheme: light dark; font: 14px/1.5 system-ui, sans-serif; }
body { display: grid; place-content: center; gap: 24px; min-height: 90dvh; margin: 24px 0; background: light-dark(#f7f8fa, #0e1015); color: light-dark(#181b24, #e8eaf0); }
main { box-sizing: border-box; width: min(400px, 100vw - 28px); padding: 28px; border: 1px solid light-dark(#e5e7ed, #272c36); border-radius: 12px; background: light-dark(#fff, #16191f); }
header { display: flex; align-items: center; justify-content: center; gap: 10px; font-size: 17px; font-weight: 650; }
h1 { margin: 0; font-size: 20px; }
p { margin: 4px 0 0; overflow-wrap: anywhere; }
small { display: block; font-size: 13px; }
p, small { color: light-dark(#5b6274, #9ba3b5); }
[role=alert] { margin-top: 16px; padding: 11px 14px; border-radius: 10px; background: light-dark(#fdecec, #331a1d); color: inherit; }
label { display: block; margin-top: 16px; font-weight: 600; }
input, button { box-sizing: border-box; width: 100%; margin: 5px 0; padding: 8px 10px; border: 1px solid light-dark(#cfd3dd, #3a414f); border-radius: 8px; background: none; color: inherit; font: inherit; }
button { margin-top: 20px; border: 0; background: #4757d6; color: #fff; font-weight: 600; cursor: pointer; }
@media (width < 720px) { input { font-size: 16px; } }
`;

const logo = `<svg width="28" height="28" viewBox="0 0 32 32" aria-hidden="true"><rect width="32" height="32" rx="8" fill="#4757d6"/><path d="M16 6.5l8 3v6.2c0 4.6-3.2 8.2-8 9.8-4.8-1.6-8-5.2-8-9.8V9.5z" fill="#fff"/><path d="M12.5 17l3.5-3.5 3.5 3.5" fill="none" stroke="#4757d6" stroke-width="2.2" stroke-linecap="round" stroke-linejoin="round"/></svg>`;

export const headers = {
  "content-type": "text/html; charset=utf-8",
  "content-security-policy": `default-src 'none'; img-src data:; style-src 'sha256-${createHash("sha256").update(style).digest("base64")}'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'`,
  "cache-control": "no-store",
  "referrer-policy": "no-referrer",
  "x-content-type-options": "nosniff",
  connection: "close",
};

function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function renderPage(title: string, text: string, rest = ""): string {
  return `<!doctype html><html lang="en"><meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">
<title>${escapeHtml(title)} · Sentinel</title><style>${style}</style><header>${logo}Sentinel agent</header><main><h1>${escapeHtml(title)}</h1><p>${escapeHtml(text)}</p>${rest}</main></html>`;
}

/** The token is never written back into the page. */
export function renderForm(values: { code: string; address: string; name: string }, error?: string): string {
  const field = (name: string, label: string, value: string, hint: string): string =>
    `<label for="${name}">${label}</label><input id="${name}" name="${name}" value="${escapeHtml(value)}" aria-describedby="${name}-hint" required autocomplete="off" autocapitalize="none" spellcheck="false"><small id="${name}-hint">${hint}</small>`;
  return renderPage(
    "Enroll this host",
    "Connect this Sentinel agent to its server.",
    `${error ? `<p role="alert">${escapeHtml(error)}</p>` : ""}<form method="post" action="setup">
${field("address", "Server address", values.address, "Its cluster port, such as 10.0.0.10:9443. Put commas between several.")}
${field("token", "Enrollment token", "", "From Generate Enrollment Token, on the server’s Cluster page.")}
${field("name", "Host name", values.name, "A name in the token wins over this one.")}
${field("code", "Setup code", values.code, "From the link in this agent’s log.")}
<button>Enroll</button></form>`,
  );
}
