/** What may not stand in a URL, or could end an attribute or a header; and a `%` that starts no escape. */
const UNSAFE = /[^\w\-.~!$&()*+,;=:@/?#[\]%]|%(?![\dA-Fa-f]{2})/gu;

export function percentEncoded(text: string, characters = UNSAFE): string {
  return text.replace(characters, (character) =>
    Buffer.from(character).toString('hex').toUpperCase().replace(/../g, '%$&'),
  );
}

/** Strict clients refuse brackets in a query, and lax ones split a header at any semicolon. */
export const strictUri = (link: string): string =>
  percentEncoded(link).replace(/\?.*/, (query) => percentEncoded(query, /[[\];]/g));
