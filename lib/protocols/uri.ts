/**
 * Characters that a URL must not have, or that could end an attribute or a header; also a `%` that starts no escape.
 */
const UNSAFE = /[^\w\-.~!$&()*+,;=:@/?#[\]%]|%(?![\dA-Fa-f]{2})/gu;

export function percentEncoded(text: string, characters = UNSAFE): string {
  return text.replace(characters, (character) =>
    Buffer.from(character).toString('hex').toUpperCase().replace(/../g, '%$&'),
  );
}

/**
 * Also encodes brackets and semicolons. Strict clients refuse brackets in a query, and lax clients split a header at
 * `;`.
 */
export const strictUri = (link: string): string =>
  percentEncoded(link).replace(/\?.*/, (query) => percentEncoded(query, /[[\];]/g));
