const UNREACHABLE = { title: 'No answer', detail: 'The server does not answer. Is npm run serve running?' };
const PATIENCE = 20_000;
const TOO_SLOW = 'The query took longer than its time limit. Narrow the filters, or try again.';

/** Gives `{ data }`, or `{ problem }` with the problem details of the API. */
export async function request(url, { signal, ...options } = {}) {
  const signals = [AbortSignal.timeout(PATIENCE), signal].filter(Boolean);
  try {
    const response = await fetch(url, { ...options, signal: AbortSignal.any(signals) });
    return response.ok ? { data: await response.json() } : { problem: await response.json() };
  } catch {
    return { problem: UNREACHABLE };
  }
}

export const explained = ({ status, title, detail = title }) => (status === 503 ? TOO_SLOW : detail);
