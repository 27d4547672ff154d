// The page's source, while it is live: the worker.

const PATIENCE = 8000; // milliseconds

/** Null if the worker does not answer. */
export const fetchView = (asked) =>
  fetch(`page/view?${new URLSearchParams(asked)}`, { signal: AbortSignal.timeout(PATIENCE) })
    .then((response) => (response.ok ? response.json() : null))
    .catch(() => null);
