/** Fakes of the chat services, which check the address, the credentials and some limits. They render nothing. */
import { serve } from "../http/serve.js";

const ok = (body) => [200, body];

const services = {
  Slack({ url, json }) {
    if (url !== "/services/T000/B000/s3cr3tpath") return [404, "no_service"];
    return typeof json?.text === "string" ? ok("ok") : [400, "no_text"];
  },
  Discord({ url, json }) {
    const { pathname, searchParams } = new URL(url, "http://x");
    if (pathname !== "/api/webhooks/123/s3cr3tpath") return [401, { message: "Invalid Webhook Token", code: 50027 }];
    if (!json?.content || json.content.length > 2000) return [400, { message: "Invalid Form Body", code: 50035 }];
    return searchParams.get("wait") === "true" ? ok({ id: "1" }) : [204, ""];
  },
  Ntfy({ url, json, headers, body }) {
    const logins = ["Bearer tk_s3cr3t", `Basic ${btoa("user:s3cr3t")}`];
    if (!headers.authorization) return [403, { code: 40301, http: 403, error: "forbidden" }];
    if (!logins.includes(headers.authorization)) return [401, { code: 40101, http: 401, error: "unauthorized" }];
    if (url !== "/" || !json?.topic) return [400, { code: 40009, http: 400, error: "invalid request: topic invalid" }];
    if (Buffer.byteLength(body) > 8192) return [413, { code: 41303, http: 413, error: "JSON body too large" }];
    // A longer message would become an attachment.
    if (Buffer.byteLength(json.message) > 4096)
      return [400, { code: 40014, http: 400, error: "invalid request: attachments not allowed" }];
    return ok({ id: "a", event: "message", topic: json.topic });
  },
  Gotify({ url, json, headers }) {
    if (url !== "/gotify/message") return [404, { error: "Not Found", errorCode: 404 }];
    const refusal = {
      error: "Unauthorized",
      errorCode: 401,
      errorDescription: "you need to provide a valid access token or user credentials to access this api",
    };
    if (headers["x-gotify-key"] !== "As3cr3t") return [401, refusal];
    return json?.message ? ok({ id: 1 }) : [400, { error: "Bad Request", errorCode: 400 }];
  },
  Telegram({ url, json }) {
    const refuse = (code, description) => [code, { ok: false, error_code: code, description }];
    if (url !== "/bot123:s3cr3t/sendMessage") return refuse(401, "Unauthorized");
    if (json?.chat_id !== "-100") return refuse(400, "Bad Request: chat not found");
    return json.text.length > 4096 ? refuse(400, "Bad Request: message is too long") : ok({ ok: true, result: {} });
  },
};

/** `accepted` has the body of each message that it accepted. */
export async function chatService(type: keyof typeof services) {
  const accepted = [];
  const site = await serve((call, response) => {
    const isJson = call.method === "POST" && call.headers["content-type"] === "application/json";
    const json = isJson ? JSON.parse(call.body) : undefined;
    const [status, body] = services[type]({ ...call, json });
    if (status < 300) accepted.push(json);
    response.writeHead(status).end(typeof body === "string" ? body : JSON.stringify(body));
  });
  return { ...site, accepted };
}

/** A webhook's receiver. Set `reply` to have it refuse. */
export async function receiver() {
  const inbox = { reply: (_message) => [200], accepted: [], types: () => inbox.accepted.map(({ type }) => type) };
  const site = await serve(({ body }, response) => {
    const message = JSON.parse(body);
    const [status, headers, text] = inbox.reply(message);
    if (status < 300) inbox.accepted.push(message);
    response.writeHead(status, headers).end(text);
  });
  return Object.assign(inbox, site);
}
