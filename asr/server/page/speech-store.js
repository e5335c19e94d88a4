// Keeps what the microphone has heard until its text is in the draft: in IndexedDB, or else in memory.
// A recording is one run of the microphone. Places in it count samples from its start.

import { change, sleep } from "./page.js";

const OPEN_MILLISECONDS = 10_000;
const UNSAVED = "unsaved speech "; // with an ID, a key in localStorage: the seconds that a crash would lose

const owned = new Map(); // the recordings whose locks this tab holds, by ID
let database;

function openDatabase() {
  return new Promise((resolve, reject) => {
    const request = indexedDB.open("speech");
    request.onupgradeneeded = () => {
      request.result.createObjectStore("recordings", { keyPath: "id" });
      request.result.createObjectStore("blocks"); // by [ID, place of the block's end]
    };
    request.onsuccess = () => {
      request.result.onclose = () => (database = undefined);
      resolve(request.result);
    };
    request.onerror = () => reject(request.error);
    sleep(OPEN_MILLISECONDS).then(reject);
  });
}

// Runs `action(recordings, blocks)` as one transaction. Gives the result of the request it returns.
async function transact(mode, action) {
  database ??= openDatabase();
  const transaction = (await database).transaction(["recordings", "blocks"], mode);
  const request = action(transaction.objectStore("recordings"), transaction.objectStore("blocks"));
  return new Promise((resolve, reject) => {
    transaction.oncomplete = () => resolve(request?.result);
    transaction.onabort = () => reject(transaction.error);
  });
}

const look = (action) => transact("readonly", action).catch(() => undefined);
const write = (action) => transact("readwrite", action).then(() => true, () => false);
const blocksUpTo = (id, end) => IDBKeyRange.bound([id, 0], [id, end]);

// Takes a lock that all tabs share. Gives the function that frees it, or null if it is not available.
export function lock(name, options = {}) {
  return new Promise((resolve) => {
    const hold = (granted) => (granted ? new Promise(resolve) : resolve(null));
    navigator.locks.request(name, options, hold).catch(() => resolve(() => {})); // all storage is refused
  });
}

class Recording {
  isLive = false; // whether the microphone still adds to it
  onGrowth() {}
  #unsaved = new Map(); // blocks, by the place of their end
  #missing = new Set();
  #hasFailed = false; // whether a write has
  #free;

  // The fields are what is stored:
  //   id, started, rate, blockSize, length
  //   settled    the place up to which the server has given its final text
  //   results    such text that may not be in the draft yet
  //   switches   those in force at `settled`
  //   changes    later switches, each with the place `at` which they were set
  constructor(fields, free) {
    this.fields = fields;
    this.#free = free;
    owned.set(fields.id, this);
  }

  get unsavedSeconds() {
    return this.#hasFailed ? (this.#unsaved.size * this.fields.blockSize) / this.fields.rate : 0;
  }

  async append(block) {
    const { fields } = this;
    fields.blockSize = block.length;
    fields.length += block.length;
    const end = fields.length;
    this.#unsaved.set(end, block);
    this.onGrowth();
    if (await this.#save((blocks) => blocks.put(block, [fields.id, end]))) this.#unsaved.delete(end);
    this.#noteUnsaved();
  }

  end() {
    this.isLive = false;
    this.onGrowth();
  }

  async update(values) {
    Object.assign(this.fields, values);
    await this.#save();
  }

  // The samples between two places. What the browser has lost is silence, and the page says so.
  async read(start, end) {
    const { id, blockSize, rate } = this.fields;
    const samples = new Int16Array(end - start);
    for (let first = start - (start % blockSize); first < end; first += blockSize) {
      const key = first + blockSize;
      const block = this.#unsaved.get(key) ?? (await look((_, blocks) => blocks.get([id, key])));
      if (block) samples.set(block.subarray(Math.max(0, start - first), end - first), Math.max(0, first - start));
      else change({ lostSeconds: (this.#missing.add(key).size * blockSize) / rate });
    }
    return samples;
  }

  async dropSettled() {
    const { id, settled } = this.fields;
    for (const end of this.#unsaved.keys()) if (end <= settled) this.#unsaved.delete(end);
    await write((_, blocks) => blocks.delete(blocksUpTo(id, settled)));
  }

  async remove() {
    const { id } = this.fields;
    owned.delete(id);
    await write((recordings, blocks) => {
      recordings.delete(id);
      blocks.delete(blocksUpTo(id, Infinity));
    });
    localStorage.removeItem(UNSAVED + id);
    this.#free();
  }

  // Leaves it to whichever tab comes first, unless a part of it is only here.
  release() {
    if (this.isLive || this.#hasFailed || this.#unsaved.size) return;
    owned.delete(this.fields.id);
    this.#free();
  }

  async #save(also = () => {}) {
    const isSaved = await write((recordings, blocks) => {
      recordings.put(this.fields);
      also(blocks);
    });
    this.#hasFailed ||= !isSaved;
    return isSaved;
  }

  #noteUnsaved() {
    if (!this.#hasFailed || !owned.has(this.fields.id)) return;
    try {
      localStorage.setItem(UNSAVED + this.fields.id, this.unsavedSeconds);
    } catch {
      // The notice on the page is then the only warning.
    }
  }
}

export async function startRecording(rate, switches) {
  const id = crypto.randomUUID();
  const fields = { id, started: Date.now(), rate, length: 0, settled: 0, results: [], switches, changes: [] };
  return Object.assign(new Recording(fields, await lock(id)), { isLive: true });
}

// The recording, for this tab alone; or null, if another tab has it or has finished it.
export async function claim(id) {
  if (owned.has(id)) return owned.get(id);
  const free = await lock(id, { ifAvailable: true });
  const fields = free && (await look((recordings) => recordings.get(id)));
  if (fields) return new Recording(fields, free);
  free?.();
  return null;
}

async function lockedIds() {
  const { held } = await navigator.locks.query().catch(() => ({ held: [] }));
  return new Set(held.map(({ name }) => name));
}

export const ownRecordings = () => [...owned.values()];

// The fields of the recordings that this tab or no tab has, oldest first.
export async function listRecordings() {
  const stored = (await look((recordings) => recordings.getAll())) ?? [];
  const locked = await lockedIds();
  const orphans = stored.filter(({ id }) => !locked.has(id) && !owned.has(id));
  return [...orphans, ...ownRecordings().map(({ fields }) => fields)].sort((a, b) => a.started - b.started);
}

// Says how much was only in the memory of tabs that are gone.
export async function tellLosses() {
  const keys = Object.keys(localStorage).filter((key) => key.startsWith(UNSAVED));
  const locked = await lockedIds();
  let lostSeconds = 0;
  for (const key of keys) {
    const id = key.slice(UNSAVED.length);
    if (locked.has(id) || owned.has(id)) continue;
    lostSeconds += Number(localStorage.getItem(key));
    localStorage.removeItem(key);
  }
  if (lostSeconds) change({ lostSeconds });
}
