// What the desk's two scripts share. It is served at the head of each.
"use strict";

const byId = (id) => document.getElementById(id);

async function postJson(address, body, unreachable) {
  const reply = await fetch(address, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  }).catch(() => Promise.reject(new Error(unreachable)));
  if (!reply.ok && reply.status !== 409) throw new Error(await reply.text());
  return { ...(await reply.json()), conflict: !reply.ok };
}

// A cookie, unlike the browser's storage, outlives a change of port. It holds only a name.
const reviewer = {
  recall: () => decodeURIComponent(document.cookie.match(/(?:^|; )mtinv-reviewer=([^;]*)/)?.[1] ?? ""),
  remember(name) {
    document.cookie = `mtinv-reviewer=${encodeURIComponent(name)}; max-age=31536000; path=/; samesite=strict`;
  },
};
