const UNREACHABLE = { title: 'No answer', detail: 'The server does not answer. Is npm run serve running?' };
const TOO_SLOW = 'The query took longer than its time limit. Narrow the filters, or try again.';

/** Gives `{ data }`, or `{ problem }` with the problem details of the API. */
export async function request(url, options) {
  try {
    const response = await fetch(url, options);
    return response.ok ? { data: await response.json() } : { problem: await response.json() };
  } catch {
    return { problem: UNREACHABLE };
  }
}

export const explained = ({ status, title, detail = title }) => (status === 503 ? TOO_SLOW : detail);
