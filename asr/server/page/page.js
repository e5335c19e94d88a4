// What both views share: one state, drawn afresh whenever it changes, and the way to the server.

const [NORMAL, POLICY, TRY_LATER] = [1000, 1008, 1013]; // WebSocket close codes

export const $ = (id) => document.getElementById(id);

export const state = { model: undefined, training: { state: "idle" }, error: null };
const painters = [];

export const usesSecondPass = () => Boolean(state.model?.secondPass) && $("second-pass").checked;

export function onChange(paint) {
  painters.push(paint);
}

export function change(values = {}) {
  Object.assign(state, values);
  for (const paint of painters) paint();
}

// Wraps an event handler, so that its failure is shown. It reads its control before anything is redrawn.
export const guarded = (action) => async (event) => {
  state.error = null;
  try {
    const done = action(event);
    change();
    await done;
  } catch (error) {
    change({ error });
  }
};

// The token comes after the #, which a browser never sends, and then leaves the address bar.
export function takeToken() {
  const given = location.hash.match(/^#token=(.*)/);
  if (!given) return;
  sessionStorage.setItem("token", decodeURIComponent(given[1]));
  history.replaceState(null, "", location.pathname);
}

// A new element. Its text is never read as HTML.
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

// A disabled button would lose the keyboard's focus, so it only says that it is disabled.
export function enable(id, isEnabled) {
  $(id).ariaDisabled = isEnabled ? null : "true";
}
const ignoreDisabled = (event) => event.target.closest("[aria-disabled]") && event.stopPropagation();
document.addEventListener("click", ignoreDisabled, { capture: true });

// Fills an element with `items.map(draw)`, unless it shows those already in this language.
export function drawList(id, items, draw) {
  const shown = JSON.stringify([document.documentElement.lang, items]);
  if ($(id).shown === shown) return;
  $(id).shown = shown;
  $(id).replaceChildren(...items.map(draw));
}

export function save(name, content, type = "text/plain;charset=utf-8") {
  const href = URL.createObjectURL(new Blob([content], { type }));
  make("a", { href, download: name }).click();
  URL.revokeObjectURL(href);
}

export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

// The URL of one of the server's paths. A proxy may have put the page under a prefix.
export function address(path) {
  const url = new URL(`.${path}`, location.href);
  const token = sessionStorage.getItem("token");
  if (token) url.searchParams.set("token", token);
  return url.href;
}

// What the server has told of an error, as one that can be thrown.
const serverError = ({ message, error_code, fields }) => Object.assign(new Error(message), { error_code, fields });

// The error of an HTTP request, from its status and its JSON body or last event, if it got any.
export function requestError(status, answer) {
  if (status === 401) return new Error("noToken");
  return answer?.error ? serverError(answer.error) : new Error("lost");
}

// The error of a WebSocket that was closed with no message about it.
function closeError({ code, reason }) {
  if (code === TRY_LATER) return serverError({ message: reason, error_code: "busy" });
  return new Error(code === POLICY ? "idle" : reason || "lost");
}

// The answer's body, as `kind`: "json" or "blob".
export async function ask(path, body, kind = "json") {
  const options = body === undefined ? {} : { method: "POST", body };
  const response = await fetch(address(path), options).catch(() => null);
  const answer = await response?.[response.ok ? kind : "json"]().catch(() => null);
  if (!answer || !response.ok) throw requestError(response?.status, answer);
  return answer;
}

// Opens a WebSocket. What is sent before it is open waits; `closed` settles when it has ended.
export function connect(path, first, onMessage) {
  const socket = new WebSocket(address(path).replace("http", "ws"));
  const waiting = [JSON.stringify(first)];
  socket.onopen = () => waiting.splice(0).forEach((message) => socket.send(message));
  const send = (message) => {
    if (socket.readyState === WebSocket.CONNECTING) waiting.push(message);
    else if (socket.readyState === WebSocket.OPEN) socket.send(message);
  };
  let abandon; // for a connection that may never answer, not even to close
  const closed = new Promise((resolve, reject) => {
    abandon = () => {
      reject(new Error("lost"));
      socket.close();
    };
    socket.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      if (message.error) reject(serverError({ ...message, message: message.error }));
      else onMessage(message);
    };
    socket.onclose = (event) => (event.code === NORMAL ? resolve() : reject(closeError(event)));
  });
  return { send, closed, abandon, end: () => send('{"eof" : 1}') };
}
