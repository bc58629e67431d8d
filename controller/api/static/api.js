// Requests to the server, and the token that changes need.

export const isRecorded = false;

function adoptToken() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (token) {
    sessionStorage.setItem("token", token);
    // Out of the address bar, and so out of screenshots and shared links.
    history.replaceState(null, "", location.pathname);
  }
}
adoptToken();
addEventListener("hashchange", adoptToken);

export class Refusal extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

async function exchange(target, options = {}) {
  const response = await fetch(target, { ...options, signal: AbortSignal.timeout(30000) });
  const answer = await response.json();
  if (!response.ok) throw new Refusal(answer.error, response.status);
  return answer;
}

export function get(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value != null);
  return exchange(`api/${path}?${new URLSearchParams(given)}`);
}

export function send(method, path, body) {
  const token = encodeURIComponent(sessionStorage.getItem("token") ?? "");
  const headers = { "Content-Type": "application/json", Authorization: `Bearer ${token}` };
  return exchange(`api/${path}`, { method, headers, body: JSON.stringify(body) });
}
