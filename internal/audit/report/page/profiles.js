// holderCounts counts, for each profile, the users who really hold it in any datastore.
function holderCounts(stores) {
  const holders = new Map();
  for (const s of stores.flatMap((store) => store.subjects).filter((s) => s.group === 'users' && s.kind !== 'visitor')) {
    for (const code of s.profiles) holders.set(code, (holders.get(code) ?? new Set()).add(s.name));
  }
  return (code) => holders.get(code)?.size ?? 0;
}

// layOut puts each profile that takes part in an inclusion to the right of all that include it.
function layOut(profiles) {
  const nodes = new Map(profiles.map((p) => [p.code, {profile: p, parents: [], children: []}]));
  for (const node of nodes.values()) {
    node.children = (node.profile.includes ?? []).map((code) => nodes.get(code));
    for (const child of node.children) child.parents.push(node);
  }
  const depth = (node) => node.x ??= node.parents.reduce((x, parent) => Math.max(x, depth(parent) + 1), 0);
  const linked = [...nodes.values()].filter((node) => node.parents.length + node.children.length);
  const layers = [];
  for (const node of linked) (layers[depth(node)] ??= []).push(node);
  // A line that passes over a layer gets a place in it, so that it never runs behind a box.
  const lines = linked.flatMap((from) => from.children.map((to) => {
    const line = [from];
    for (let x = from.x + 1; x < to.x; x++) {
      line.push({x, before: [line.at(-1)]});
      layers[x].push(line.at(-1));
    }
    (to.before ??= []).push(line.at(-1));
    return [...line, to];
  }));
  for (const layer of layers) {
    for (const node of layer) node.y = node.before ? node.before.reduce((sum, n) => sum + n.y, 0) / node.before.length : 0;
    layer.sort((a, b) => a.y - b.y).reduce((free, node) => (node.y = Math.max(node.y, free)) + (node.profile ? 1 : 0.6), 0);
  }
  return {linked, lines};
}

function relatives(node) {
  const reach = (side) => {
    const found = new Set([node]);
    for (const n of found) n[side].forEach((next) => found.add(next));
    return found;
  };
  return new Set([...reach('parents'), ...reach('children')]);
}

function picture(profiles, holders, open) {
  const {linked, lines} = layOut(profiles);
  if (!linked.length) return el('p', {class: 'note'}, 'No profile includes another.');
  const [width, height, margin] = [180, 44, 20];
  const [left, top] = [(n) => margin + n.x * (width + 80), (n) => margin + n.y * (height + 16)];
  const curve = (from, to) => {
    const [x, y, endX, endY] = [left(from) + width, top(from) + height / 2, left(to), top(to) + height / 2];
    return `M${x} ${y}C${x + 40} ${y} ${endX - 40} ${endY} ${endX} ${endY}${to.profile ? '' : `h${width}`}`;
  };
  const paths = lines.map((line) => svg('path', {d: line.slice(1).map((to, i) => curve(line[i], to)).join(''), 'marker-end': 'url(#arrow)'}));
  const light = (node) => {
    const lit = node ? relatives(node) : new Set(linked);
    linked.forEach((n, i) => boxes[i].classList.toggle('faint', !lit.has(n)));
    lines.forEach((line, i) => paths[i].classList.toggle('faint', !lit.has(line[0]) || !lit.has(line.at(-1))));
  };
  const boxes = linked.map((node) => {
    const p = node.profile;
    return svg('g', {
      class: ['super', 'public', 'inactive'].filter((flag) => p[flag]).join(' '), transform: `translate(${left(node)} ${top(node)})`,
      tabindex: 0, role: 'button', onclick: () => open(p), onkeydown: (event) => event.key === 'Enter' && open(p),
      onmouseenter: () => light(node), onfocus: () => light(node), onmouseleave: () => light(), onblur: () => light(),
    },
    svg('title', {}, `${p.code}: ${p.description}`), svg('rect', {width, height, rx: 7}),
    svg('text', {x: 10, y: 19}, p.code.length > 18 ? `${p.code.slice(0, 17)}…` : p.code),
    svg('text', {x: 10, y: 35, class: 'soft'}, [count(holders(p.code), 'user'), p.super ? 'super' : p.public ? 'public' : p.type?.toLowerCase()].filter(Boolean).join(' · ')));
  });
  const extent = (of, size) => lines.flat().reduce((most, n) => Math.max(most, of(n)), 0) + size + margin;
  const arrow = svg('marker', {id: 'arrow', viewBox: '0 0 8 8', refX: 8, refY: 4, markerWidth: 7, markerHeight: 7, orient: 'auto'}, svg('path', {d: 'M0 0L8 4L0 8z'}));
  return el('div', {class: 'picture'}, svg('svg', {width: extent(left, width), height: extent(top, height)}, arrow, paths, boxes));
}

function profilesPage(report, stores, find) {
  const holders = holderCounts(stores);
  const open = (p) => find({subjects: 'profiles', who: p.code});
  const flags = (p) => [
    p.super && tag('super', 'super'), p.anonymous ? tag('anonymous', 'good') : p.public && tag('public', 'good'),
    p.inactive && tag('inactive', 'warning'), p.type && tag(p.type.toLowerCase()),
  ];
  return [
    el('p', {class: 'soft'}, 'An arrow leads from a profile to one that it includes. The counts take in those who hold a profile through another.'),
    picture(report.profiles, holders, open),
    listing(['Profile', 'Description', 'Users', 'Includes'], report.profiles,
      (p) => [[el('button', {class: 'link', onclick: () => open(p)}, p.code), flags(p)], p.description, number(holders(p.code)), p.includes?.join(', ')],
      (p) => [p.code, p.description, p.includes].join(' ')),
  ];
}
