export const find = (selector) => document.querySelector(selector);
export const all = (selector) => [...document.querySelectorAll(selector)];

/** All text goes in as text nodes, so that no name or param is ever read as HTML. */
export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export const counted = new Intl.NumberFormat('en');
export const decimal = new Intl.NumberFormat('en', { minimumFractionDigits: 2, maximumFractionDigits: 2 });
export const people = (count) => `${counted.format(count)} ${count === 1 ? 'person' : 'people'}`;
export const dayOf = (instant) => instant.slice(0, 10);
