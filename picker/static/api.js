// Talks to the server. Every address carries this run's token.
const token = new URLSearchParams(location.search).get("token");

export const $ = (id) => document.getElementById(id);

export const address = (path, query = {}) => `/api/photos${path}?${new URLSearchParams({ ...query, token })}`;

export async function call(path, query, recipe) {
  const options = recipe && { method: "POST", body: JSON.stringify(recipe) };
  const response = await fetch(address(path, query), options).catch(() => {
    throw new Error("graypoint pick has stopped. Start it again and open the new address.");
  });
  if (!response.ok) throw new Error((await response.json()).error);
  return response;
}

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
