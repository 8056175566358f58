// What all parts of the page share: finding and filling elements, and telling the user what goes on.

import { ServerError } from "./server.js";

export const byId = (id) => document.getElementById(id);

// `html` comes from the server's templates, which escape all text. The focus and the open details are kept.
export function fill(id, html) {
  const part = byId(id);
  const focused = part.contains(document.activeElement) ? document.activeElement : null;
  const opened = [...part.querySelectorAll("details[id][open]")].map((details) => details.id);
  part.innerHTML = html;
  opened.forEach((details) => byId(details)?.setAttribute("open", ""));
  if (focused) (byId(focused.id) ?? part.querySelector("[tabindex]"))?.focus({ preventScroll: true });
}

export function say(id, text) {
  byId(id).textContent = text;
  byId(id).hidden = !text;
}

export function showError(error) {
  say("error", error instanceof ServerError ? error.message : `Something went wrong on this page: ${error}`);
}

let queue = Promise.resolve();

// Changes happen one after another, so a value that was just typed is saved before Run starts.
export function inTurn(doing, work) {
  queue = queue.then(async () => {
    say("busy", doing);
    await work().catch(showError);
    say("busy", "");
  });
  return queue;
}

// Of several questions under way, only the answer to the last one is shown.
export function latestOnly() {
  let asked = 0;
  return async (question, show) => {
    const mine = ++asked;
    const answer = await question.catch((error) => (mine === asked ? Promise.reject(error) : null));
    if (mine === asked) show(answer);
  };
}
