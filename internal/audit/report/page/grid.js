// Grid draws only the cells in sight, in a window that stays put while an empty sheet scrolls under it.
// Its source has rows, columns, rowHeader(r), columnHeader(c), cell(r, c), choose(r, c) and empty.
class Grid {
  constructor(node) {
    this.node = node;
    this.size = {row: 28, column: 50, top: 132, left: Math.min(230, innerWidth * 0.4)};
    for (const [name, pixels] of Object.entries(this.size)) node.style.setProperty(`--${name}`, `${pixels}px`);
    this.window = el('div', {class: 'window', role: 'presentation'});
    this.sheet = el('div', {role: 'presentation'}, this.window);
    node.append(this.sheet);
    node.addEventListener('scroll', () => this.draw());
    node.addEventListener('keydown', (event) => this.press(event));
    new ResizeObserver(() => this.source && this.draw()).observe(node);
  }

  load(source) {
    const {row, column, top, left} = this.size;
    this.source = source;
    this.at = null;
    this.sheet.style.height = `${top + (source.rows + 1) * row}px`;
    this.sheet.style.width = `${left + (source.columns + 3) * column}px`; // the last heading leans out
    this.node.setAttribute('aria-rowcount', source.rows + 1);
    this.node.setAttribute('aria-colcount', source.columns + 1);
    this.node.scrollTo(0, 0);
    this.draw();
  }

  // view is the first row and column in sight, and how many fit whole.
  view() {
    const {row, column, top, left} = this.size;
    return {
      r: Math.round(this.node.scrollTop / row), rows: Math.max(1, Math.floor((this.node.clientHeight - top) / row)),
      c: Math.round(this.node.scrollLeft / column), columns: Math.max(1, Math.floor((this.node.clientWidth - left) / column)),
    };
  }

  draw() {
    const {source, node} = this;
    const view = this.view();
    this.window.style.width = `${node.clientWidth}px`;
    this.window.style.height = `${node.clientHeight}px`;
    if (!source.rows || !source.columns) {
      show(this.window, el('p', {class: 'note'}, source.empty));
      return;
    }
    const range = (first, fit, all) => Array.from({length: Math.max(0, Math.min(fit + 1, all - first))}, (_, i) => first + i);
    const columns = range(view.c, view.columns, source.columns);
    show(this.window, this.headings(columns), range(view.r, view.rows, source.rows).map((r) => this.row(r, columns)));
    if ($('chosen')) node.setAttribute('aria-activedescendant', 'chosen');
    else node.removeAttribute('aria-activedescendant');
  }

  headings(columns) {
    const heading = (c) =>
      el('div', {role: 'columnheader', 'aria-colindex': c + 2, class: this.at?.c === c && 'here'}, this.source.columnHeader(c));
    return el('div', {role: 'row', class: 'top', 'aria-rowindex': 1}, el('div', {role: 'columnheader'}), columns.map(heading));
  }

  row(r, columns) {
    const cell = (c) => {
      const {tone, label, content} = this.source.cell(r, c);
      const chosen = this.at?.r === r && this.at.c === c;
      return el('div', {
        role: 'gridcell', class: tone, 'aria-label': label, 'aria-colindex': c + 2,
        id: chosen && 'chosen', 'aria-selected': chosen, onclick: () => this.choose(r, c),
      }, content);
    };
    const header = el('div', {role: 'rowheader', class: this.at?.r === r && 'here'}, this.source.rowHeader(r));
    return el('div', {role: 'row', 'aria-rowindex': r + 2}, header, columns.map(cell));
  }

  choose(r, c) {
    const clamp = (n, least, most) => Math.max(least, Math.min(n, most));
    const view = this.view();
    r = clamp(r, 0, this.source.rows - 1);
    c = clamp(c, 0, this.source.columns - 1);
    this.at = {r, c};
    this.node.scrollTo(clamp(view.c, Math.min(c, c - view.columns + 3), c) * this.size.column, clamp(view.r, r - view.rows + 1, r) * this.size.row);
    this.draw();
    this.source.choose(r, c);
  }

  press(event) {
    const {rows} = this.view();
    const far = event.ctrlKey || event.metaKey ? Infinity : 0;
    const step = {
      ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1], PageUp: [-rows, 0], PageDown: [rows, 0],
      Home: [-far, -Infinity], End: [far, Infinity], Enter: [0, 0],
    }[event.key];
    if (!step || !this.source.rows || !this.source.columns) return;
    event.preventDefault();
    const from = this.at ?? this.view();
    if (!this.at && event.key.startsWith('Arrow')) step.fill(0);
    this.choose(from.r + step[0], from.c + step[1]);
  }
}
