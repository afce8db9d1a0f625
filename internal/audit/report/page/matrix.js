// Store is one datastore of the report.
class Store {
  constructor(report, index) {
    const d = report.datastores[index];
    Object.assign(this, d, {report, roles: d.roles ?? [], subjects: d.subjects ?? [], objects: d.objects ?? [], classes: d.classes ?? []});
    this.matrix = report.matrices[index];
    this.subjects.forEach((s, i) => {
      s.offset = i * this.classes.length;
      s.group = {'profile': 'profiles', 'other login': 'logins'}[s.kind] ?? 'users';
      s.profiles = s.roles.map((role) => this.roles[role].profile).filter(Boolean);
    });
  }

  cell(subject, classIndex) {
    return this.report.cells[this.matrix[subject.offset + classIndex]];
  }

  // spell names the privileges in a set of bits.
  spell(bits) {
    return this.report.privileges.filter((_, i) => bits & (1 << i));
  }

  // differences counts the cells in which a user is not as the model says.
  differences() {
    const sizes = this.classes.map(() => 0);
    for (const o of this.objects) sizes[o.class]++;
    let n = 0;
    for (const s of this.subjects.filter((s) => s.group === 'users')) {
      sizes.forEach((size, i) => { if (cellTests.differs(this.cell(s, i))) n += size; });
    }
    return n;
  }
}

const [SELECT, INSERT, UPDATE, DELETE, TRUNCATE, , EXECUTE, USAGE] = Array.from({length: 8}, (_, i) => 1 << i);
const letters = {S: SELECT, I: INSERT, U: UPDATE, D: DELETE, T: TRUNCATE, X: EXECUTE, G: USAGE};

const cellTests = {
  all: (cell) => cell.allowed | cell.missing,
  writes: (cell) => cell.allowed & (INSERT | UPDATE | DELETE | TRUNCATE),
  differs: (cell) => cell.extra | cell.missing,
  outside: (cell) => cell.outside,
};

const groupOfKind = (kind) => ({sequence: 'sequences', function: 'routines', procedure: 'routines', aggregate: 'routines'})[kind] ?? 'tables';

function drawCell(store, cell, subject) {
  const content = Object.entries(letters).filter(([, bit]) => cellTests.all(cell) & bit).map(([letter, bit]) =>
    el('span', {class: !(cell.allowed & bit) ? 'lacks' : cell.some_rows & bit ? 'rows' : false}, cell.some_columns & bit ? letter.toLowerCase() : letter));
  let tone = !cell.allowed ? false : cell.allowed & ~SELECT ? 'write' : 'read';
  let label = store.spell(cell.allowed).join(', ') || 'no access';
  if (cellTests.differs(cell)) [tone, label] = ['differs', `${label}; differs from the model`];
  else if (cell.outside && subject.group !== 'logins') [tone, label] = ['outside', `${label}; outside the model`];
  if (cell.some_columns) tone += ' columns';
  return {tone, label, content: content.length || !tone ? content : '+'};
}

function subjectTags(s) {
  return [
    s.superuser ? tag('superuser', 'super') : s.bypassrls && tag('bypassrls', 'bad'),
    s.super && tag('super', 'super'),
    s.barred && tag('no access'),
    s.kind === 'external user' && tag('external'),
    s.kind === 'former user' && tag('deleted', 'warning'),
  ];
}

function objectHeading(o) {
  const [, schema = '', name] = o.name.match(/^((?:"[^"]*"|[^."])*\.)?(.*)$/s);
  return el('span', {title: `${o.kind} ${o.name}`}, soft(schema), el('span', {}, name));
}

// Matrix is the tab with the grid and its tools.
class Matrix {
  constructor(stores) {
    this.stores = stores;
    this.grid = new Grid($('grid'));
    show($('datastore'), stores.map((s, i) => el('option', {value: i}, `${s.code} (${s.reached ? s.database : 'not reached'})`)));
    $('datastore').hidden = stores.length === 1;
    for (const id of ['datastore', 'subjects', 'who', 'what', 'kinds', 'only']) $(id).addEventListener('input', () => this.update());
  }

  // find sets the tools, and leaves those that are not named at their defaults.
  find(tools) {
    const all = {datastore: 0, subjects: 'users', who: '', what: '', kinds: 'usual', only: 'all', ...tools};
    for (const [id, value] of Object.entries(all)) $(id).value = value;
    this.update();
  }

  // narrow applies the tools. A search on one side hides, on the other, whatever has no access.
  narrow(store) {
    const [who, what, kinds, only] = ['who', 'what', 'kinds', 'only'].map((id) => $(id).value.trim());
    const [isWho, isWhat, test, group] = [searcher(who), searcher(what), cellTests[only], $('subjects').value];
    const isKind = (o) => kinds === 'all' || (kinds === 'usual' ? o.kind !== 'sequence' : groupOfKind(o.kind) === kinds);
    let subjects = store.subjects.filter((s) => s.group === group && (!who || isWho(s.text ??= fold([s.name, s.title, ...s.profiles].join(' ')))));
    let objects = store.objects.filter((o) => isKind(o) && (!what || isWhat(o.text ??= fold(o.name))));
    const classes = [...new Set(objects.map((o) => o.class))];
    if (only !== 'all' || what && !who) subjects = subjects.filter((s) => classes.some((c) => test(store.cell(s, c))));
    if (only !== 'all' || who && !what) {
      const used = new Set(classes.filter((c) => subjects.some((s) => test(store.cell(s, c)))));
      if (used.size || only !== 'all') objects = objects.filter((o) => used.has(o.class));
    }
    return {subjects, objects};
  }

  update() {
    const store = this.stores[$('datastore').value];
    const {subjects, objects} = this.narrow(store);
    show($('shown'), `${count(subjects.length, $('subjects').value.slice(0, -1))} × ${count(objects.length, 'object')}`);
    show($('reason'), el('p', {class: 'soft'}, 'Choose a cell, with the mouse or the arrow keys, to see what it allows and why.'));
    this.grid.load({
      rows: subjects.length,
      columns: objects.length,
      empty: store.reached ? 'Nothing matches.' : 'This datastore could not be read, so its access is unknown. See the findings.',
      rowHeader: (r) => [el('span', {title: subjects[r].title ?? subjects[r].name}, subjects[r].name, soft(subjects[r].title)), subjectTags(subjects[r])],
      columnHeader: (c) => objectHeading(objects[c]),
      cell: (r, c) => drawCell(store, store.cell(subjects[r], objects[c].class), subjects[r]),
      choose: (r, c) => show($('reason'), new Reason(store, subjects[r], objects[c]).draw()),
    });
  }
}
