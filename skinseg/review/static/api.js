// Requests to the server. The addresses are relative, so each carries the page's token.

/** What is on disk is no longer what the editor opened. */
export class Conflict extends Error {}

export class NoAnswer extends Error {}

// Milliseconds after which the server counts as hung. Drafts may need a download, and have none.
const PATIENCE = { news: 8000, saving: 90_000 };
const within = (kind) => ({ signal: AbortSignal.timeout(PATIENCE[kind]) });

let listing = "",
  mode = {};

export const useRedactions = () => (mode = { redact: 1 });

/** Photos go by number. The server refuses the numbers of a listing that is no longer its own. */
export const useListing = (hash) => (listing = hash);

function address(path, query = {}) {
  const numbered = path.startsWith("photos/") || path.startsWith("tasks/");
  return `api/${path}?${new URLSearchParams({ ...query, ...mode, ...(numbered && { listing }) })}`;
}

async function call(path, query, options = {}) {
  let response;
  try {
    response = await fetch(address(path, query), options);
  } catch {
    throw new NoAnswer("The server does not answer. Check that skinseg review is still running.");
  }
  if (response.ok) return response;
  if (response.status === 409) throw new Conflict((await response.json()).error);
  if (response.status === 422) throw new Error((await response.json()).error);
  if (response.status === 403) throw new Error(await response.text());
  throw new Error(`The server failed (${response.status}). Its terminal may say why.`);
}

const json = async (...request) => (await call(...request)).json();
const bytes = async (...request) => (await call(...request)).arrayBuffer();
const picture = async (...request) => createImageBitmap(await (await call(...request)).blob());

export const folder = () => json("folder", {}, within("news"));
export const changes = (since, want) => json("changes", { since, want }, within("news"));
export const fit = (action, query) => json(`fit/${action}`, query, { method: "POST" });
export const task = (action, query, body) =>
  json(`tasks/${action}`, query, { method: "POST", body });

export const thumbnailAddress = ({ id, version }) =>
  address(`photos/${id}/thumbnail`, { v: version });
export const cropAddress = (id, box, version) => address(`photos/${id}/crop`, { box, version });
export const preview = (id, query) => picture(`photos/${id}/preview`, query);
export const tile = (id, column, row, query) =>
  picture(`photos/${id}/tiles/${column}/${row}`, query);
export const transparent = async (id) => new Uint8Array(await bytes(`photos/${id}/transparent`));

/** Has the server open a photo, so that it is ready when its turn comes. */
export const prepare = (id) => call(`photos/${id}/preview`, {}, { method: "HEAD" }).catch(() => {});

export async function mask(id, query) {
  const data = await bytes(`photos/${id}/mask`, query);
  const length = new DataView(data).getUint32(0);
  const about = JSON.parse(new TextDecoder().decode(new Uint8Array(data, 4, length)));
  return { ...about, levels: new Uint8Array(data, 4 + length) };
}

export async function region(id, at, { left, top, right, bottom }, tolerance) {
  const query = { at, box: [left, top, right, bottom], tolerance };
  return new Uint8Array(await bytes(`photos/${id}/region`, query));
}

/** `saved` is the hash of the mask that was opened. `force` replaces one that was saved since. */
export function accept(id, bits, { saved, isOthers }, force) {
  const query = { seen: saved ?? "", ...(force && { force }), ...(isOthers && { back_up: 1 }) };
  return json(`photos/${id}/mask`, query, { method: "PUT", body: bits, ...within("saving") });
}

const put = (content) => ({ method: "PUT", body: JSON.stringify(content), ...within("saving") });

export const redaction = (id) => json(`photos/${id}/redaction`);
export const person = (id, at) => json(`photos/${id}/person`, { at });
export const setOptions = (options) => json("options", {}, put(options));
/** `seen` is the version of the redaction on which the choices were made. Without
 * `checked`, the photo stays as reviewed as it is. */
export const choose = (id, choices, seen, checked) =>
  json(`photos/${id}/redaction`, { seen, checked }, put(choices));

export const takeBack = (id, seen) =>
  json(`photos/${id}/mask`, { seen: seen ?? "" }, { method: "DELETE" });
export const leaveOut = (id, out) =>
  json(`photos/${id}/left-out`, {}, { method: out ? "PUT" : "DELETE" });
