// Everything reaches the page as text nodes and attributes, never as markup.

const $ = (id) => document.getElementById(id);

// visible spells out the characters with which one name could pass for another.
const visible = (text) =>
  String(text).replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (c) => `\\u{${c.codePointAt(0).toString(16)}}`);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith('on')) node.addEventListener(name.slice(2), value);
    else if (value !== undefined && value !== false) node.setAttribute(name, visible(value));
  }
  for (const child of children.flat(Infinity)) {
    if (child instanceof Node) node.append(child);
    else if (child) node.append(visible(child));
  }
  return node;
}

const el = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

function show(node, ...children) {
  node.replaceChildren();
  fill(node, {}, children);
}

const tag = (text, tone = '') => el('span', {class: `tag ${tone}`}, text);
const soft = (...children) => el('span', {class: 'soft'}, children);
const number = (n) => n.toLocaleString('en');
const count = (n, noun) => `${number(n)} ${noun}${n === 1 ? '' : 's'}`;
const moment = (text) => `${new Date(text).toISOString().slice(0, 16).replace('T', ' ')} UTC`;

// fold makes a search blind to case and accents.
const fold = (text) => text.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();

// searcher matches a text that has every word of the query.
function searcher(query) {
  const words = fold(query).split(/\s+/).filter(Boolean);
  return (folded) => words.every((word) => folded.includes(word));
}

// listing is a table that can be searched, and grows a page at a time.
function listing(headings, items, cellsOf, textOf) {
  const page = 200;
  const body = el('tbody');
  const more = el('button', {class: 'more', onclick: () => grow()});
  const texts = items.map((item) => fold(textOf(item)));
  let found = items;
  function grow() {
    const next = found.slice(body.childElementCount, body.childElementCount + page);
    body.append(...next.map((item) => el('tr', {}, cellsOf(item).map((cell) => el('td', {}, cell)))));
    more.hidden = body.childElementCount === found.length;
    show(more, `Show more of ${number(found.length)}`);
  }
  function search(event) {
    const matches = searcher(event.target.value);
    found = items.filter((_, i) => matches(texts[i]));
    body.replaceChildren();
    grow();
  }
  grow();
  return [
    el('div', {}, el('input', {type: 'search', placeholder: 'Search', 'aria-label': 'Search this list', oninput: search})),
    el('table', {}, el('thead', {}, el('tr', {}, headings.map((h) => el('th', {scope: 'col'}, h)))), body),
    more,
  ];
}
