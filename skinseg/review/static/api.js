// Requests to the server. The addresses are relative, so each carries the page's token.

async function call(path, query = {}, options = {}) {
  let response;
  try {
    response = await fetch(`api/${path}?${new URLSearchParams(query)}`, options);
  } catch {
    throw new Error("The server does not answer. Check that skinseg review is still running.");
  }
  if (response.ok) return response;
  if (response.status === 422) throw new Error((await response.json()).error);
  if (response.status === 403) throw new Error(await response.text());
  throw new Error(`The server failed (${response.status}). Its terminal may say why.`);
}

const json = async (...request) => (await call(...request)).json();
const bytes = async (...request) => (await call(...request)).arrayBuffer();
const picture = async (path) => createImageBitmap(await (await call(path)).blob());

export const folder = () => json("folder");
export const changes = (since, want) => json("changes", { since, want });
export const fit = (action, query) => json(`fit/${action}`, query, { method: "POST" });

export const thumbnailAddress = (photo) => `api/photos/${photo.id}/thumbnail?v=${photo.version}`;
export const preview = (id) => picture(`photos/${id}/preview`);
export const tile = (id, column, row) => picture(`photos/${id}/tiles/${column}/${row}`);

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

export const accept = (id, bits, seen) =>
  json(`photos/${id}/mask`, seen ? { seen } : {}, { method: "PUT", body: bits });
