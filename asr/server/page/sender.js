// Sends one recording to the server, from where it is settled, and lands each utterance once.

import { land } from "./editor.js";
import { change, connect, state } from "./page.js";

const BLOCKS_A_MESSAGE = 5; // at most, while catching up
const MOST_UNANSWERED = 4; // messages
const ANSWER_MILLISECONDS = 90_000; // a connection that is silent for longer counts as lost
const CALIBRATION_SECONDS = 0.5;
const LEAST_DROPPED_SECONDS = 1; // of silence at a time

// `heard` is the ID of the recording that is being sent, and the place up to which it is answered.
Object.assign(state, { partial: "", heard: null });

const offered = new Set(); // the IDs of the results that this tab's editor has had
const showError = (error) => change({ error });

export const takesCommands = () => Object.keys(state.model?.commands ?? {}).length > 0;

// Ends when the recording has ended and all its text is in the draft. After a failure, call it again.
export async function transcribe(recording) {
  const { fields } = recording;
  await landResults(recording);
  while (recording.isLive || fields.settled < fields.length) await converse(recording);
  if (!fields.results.length) await recording.remove();
}

// The same audio may give other utterances a second time. So a result is stored with the place that
// it settles before it lands, and after a crash it is offered again under the same ID.
async function settle(recording, settled, utterances, punctuated) {
  const { id, results: unsaved } = recording.fields;
  const results = utterances.map((utterance, n) => ({ utterance, id: `${id}:${settled}:${n}`, punctuated }));
  await recording.update({ settled, results: [...unsaved, ...results] });
  await landResults(recording);
}

// If the draft cannot be saved, the editor says so and dictation goes on. The results then stay in the
// store, and offering the last of them again tries to save them all.
async function landResults(recording) {
  const { results } = recording.fields;
  let isSaved = false;
  for (const { utterance, id, punctuated } of results) {
    if (offered.has(id) && id !== results.at(-1).id) continue;
    offered.add(id);
    isSaved = await land(utterance, { id, punctuated }).then(() => true, showError);
  }
  if (isSaved) await recording.update({ results: [] });
  await recording.dropSettled();
}

// One connection. A stream keeps its model and its switches, so it ends at the first place after a
// change where no sentence is under way.
async function converse(recording) {
  const { fields } = recording;
  const { id, rate, switches, settled: origin } = fields;
  const commands = switches.commands && takesCommands();
  const second_pass = switches.secondPass && Boolean(state.model?.secondPass);
  const config = { sample_rate: rate, commands, reject: switches.reject, second_pass, doubts: true };
  const punctuated = commands || Boolean(state.model?.punctuates);
  const socket = connect("/", { config }, onReply);
  const unanswered = []; // where each such message ends
  let settled = origin;
  let isOver = false;
  let landing = Promise.resolve(); // it may wait for the user's typing, while the live words go on
  let wake = () => {};
  let deadline;

  function awaitAnswer() {
    clearTimeout(deadline);
    if (unanswered.length) deadline = setTimeout(socket.abandon, ANSWER_MILLISECONDS);
  }

  function afterLanding(step) {
    landing = landing.then(step);
    landing.catch(socket.abandon);
  }

  function onReply(reply) {
    const place = unanswered.shift();
    awaitAnswer();
    if (isOver) return;
    const { partial = "", utterances = [] } = reply;
    const isLast = place === Infinity;
    isOver = isLast;
    const reached = isLast ? fields.length : Math.max(settled, origin + reply.settled);
    if (isLast || utterances.length || reached - settled >= LEAST_DROPPED_SECONDS * rate) {
      settled = reached;
      afterLanding(() => settle(recording, reached, utterances, punctuated));
    }
    const due = fields.changes.findLast(({ at }) => at <= place);
    if (due && !partial) {
      isOver = true;
      const changes = () => fields.changes.slice(fields.changes.indexOf(due) + 1);
      afterLanding(() => recording.update({ switches: due.switches, changes: changes() }));
    }
    const isReady = place >= CALIBRATION_SECONDS * rate;
    change({ partial, heard: { id, place, isReady }, obstacle: null });
    wake();
  }

  async function sendAudio() {
    let sent = origin;
    while (!isOver && (recording.isLive || sent < fields.length)) {
      if (sent === fields.length || unanswered.length >= MOST_UNANSWERED) {
        await new Promise((resolve) => (wake = resolve));
        continue;
      }
      const nextChange = fields.changes.find(({ at }) => at > sent)?.at ?? Infinity;
      const end = Math.min(fields.length, nextChange, sent + BLOCKS_A_MESSAGE * fields.blockSize);
      socket.send(await recording.read(sent, end));
      sent = end;
      if (unanswered.push(end) === 1) awaitAnswer();
    }
    socket.end();
    if (unanswered.push(Infinity) === 1) awaitAnswer();
  }

  recording.onGrowth = () => wake();
  const sending = sendAudio();
  try {
    await socket.closed;
    if (!isOver) throw new Error("lost");
  } finally {
    isOver = true;
    wake();
    await sending;
    clearTimeout(deadline);
    change({ partial: "" });
    await landing;
  }
}
