// Talks to the server. Every address carries this run's token.
const token = new URLSearchParams(location.search).get("token");

// `query` is an object, or a list of pairs where a key repeats.
export const address = (path, query = {}) => `/api/${path}?${new URLSearchParams([...new URLSearchParams(query), ["token", token]])}`;

// With a body, which is a file or becomes JSON, it is a POST. A refusal throws, with its `status`.
export async function call(path, query, body) {
  const options = body && { method: "POST", body: body instanceof Blob ? body : JSON.stringify(body) };
  const response = await fetch(address(path, query), options).catch(() => {
    throw Object.assign(new Error("graypoint pick does not answer. If it has stopped, start it again and open the new address."), { status: 0 });
  });
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({ error: response.statusText }));
  throw Object.assign(new Error(error), { status: response.status });
}

export const json = async (...request) => (await call(...request)).json();

// Runs `task` one at a time. Calls made meanwhile become a single further run.
export function coalesced(task) {
  let running = false;
  let again = false;
  return async () => {
    again = true;
    if (running) return;
    running = true;
    try {
      while (again) {
        again = false;
        await task();
      }
    } finally {
      running = false;
    }
  };
}
