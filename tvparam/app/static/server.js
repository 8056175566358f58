// Requests to the server. Each tab of the browser has its own workspace there, which a reload finds again.

const token = new URLSearchParams(location.search).get("token");
let key = sessionStorage.getItem("workspace");

export class ServerError extends Error {}

export async function send(method, path, body) {
  const isJson = body !== undefined && !(body instanceof Blob);
  const headers = { "X-Token": token, ...(isJson && { "Content-Type": "application/json" }) };
  let response;
  try {
    response = await fetch(path, { method, headers, body: isJson ? JSON.stringify(body) : body });
  } catch {
    throw new ServerError("tvparam does not answer. If it was stopped, start it again and open its new address.");
  }
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({}));
  throw new ServerError(answer.error ?? `The request failed with status ${response.status}.`);
}

export function request(method, path, { query = {}, body } = {}) {
  return send(method, `/api/tabs/${key}${path}?${new URLSearchParams(query)}`, body);
}

export async function ask(path, query) {
  return (await request("GET", path, { query })).json();
}

async function newWorkspace() {
  key = (await (await send("POST", "/api/tabs")).json()).key;
  sessionStorage.clear();
  sessionStorage.setItem("workspace", key);
}

// A duplicated tab starts with a copy of the storage. The lock shows that the first tab still uses that workspace.
function holdLock() {
  return new Promise((resolve) => {
    navigator.locks
      .request(key, { signal: AbortSignal.timeout(1500) }, () => {
        resolve(true);
        return new Promise(() => {});
      })
      .catch(() => resolve(false));
  });
}

export async function openWorkspace() {
  const isKnown = key && (await request("GET", "/run").then(Boolean, () => false));
  if (isKnown && (await holdLock())) return;
  await newWorkspace();
  await holdLock();
}
