// What both views share: one state, drawn afresh whenever it changes, and the way to the server.

export const $ = (id) => document.getElementById(id);

export const state = { model: undefined, training: { state: "idle" }, error: "" };
const painters = [];

export function onChange(paint) {
  painters.push(paint);
}

export function change(values = {}) {
  Object.assign(state, values);
  for (const paint of painters) paint();
}

// Wraps an event handler, so that its failure is shown.
export const guarded = (action) => async (event) => {
  change({ error: "" });
  try {
    await action(event);
  } catch (error) {
    change({ error: error.message });
  }
};

// The token comes after the #, which a browser never sends, and then leaves the address bar.
export function takeToken() {
  const given = location.hash.match(/^#token=(.*)/);
  if (!given) return;
  sessionStorage.setItem("token", decodeURIComponent(given[1]));
  history.replaceState(null, "", "/");
}

function address(path) {
  const token = sessionStorage.getItem("token");
  return token ? `${path}?token=${encodeURIComponent(token)}` : path;
}

export async function ask(path, body) {
  const options = body === undefined ? {} : { method: "POST", body };
  const response = await fetch(address(path), options).catch(() => null);
  const answer = await response?.json().catch(() => null);
  if (!answer) throw new Error("lost");
  if (!response.ok) throw new Error(response.status === 401 ? "noToken" : answer.error.message);
  return answer;
}

// Opens a WebSocket. What is sent before it is open waits; `closed` settles when it has ended.
export function connect(path, first, onMessage) {
  const socket = new WebSocket(location.origin.replace("http", "ws") + address(path));
  const waiting = [JSON.stringify(first)];
  socket.onopen = () => waiting.splice(0).forEach((message) => socket.send(message));
  const send = (message) => {
    if (socket.readyState === WebSocket.CONNECTING) waiting.push(message);
    else if (socket.readyState === WebSocket.OPEN) socket.send(message);
  };
  const closed = new Promise((resolve, reject) => {
    socket.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      if (message.error) reject(new Error(message.error));
      else onMessage(message);
    };
    socket.onclose = ({ code, reason }) =>
      code === 1000 ? resolve() : reject(new Error(reason || "lost"));
  });
  return { send, closed, end: () => send('{"eof" : 1}') };
}
