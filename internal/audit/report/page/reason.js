const PUBLIC = 0;

// Reason explains one cell: it lists the facts about the object that concern the subject's roles.
class Reason {
  constructor(store, subject, object) {
    Object.assign(this, {store, subject, object, facts: store.classes[object.class], cell: store.cell(subject, object.class)});
    this.held = new Set(subject.roles);
    this.grants = (this.facts.actual.grants ?? []).filter((g) => this.held.has(g.role));
    // How the subject comes to each role, by the shortest way.
    this.via = new Map([[subject.role, null]]);
    for (const role of this.via.keys()) {
      for (const parent of store.roles[role].member_of ?? []) {
        if (this.held.has(parent) && !this.via.has(parent)) this.via.set(parent, role);
      }
    }
  }

  draw() {
    const part = (title, items) => items.length > 0 && [el('h3', {}, title), el('ul', {}, items.map((item) => el('li', {}, item)))];
    return [
      el('h2', {}, `${this.subject.name} → ${this.object.name}`),
      el('p', {class: 'soft'}, `${this.subject.title ?? this.subject.kind}; ${this.object.kind}`, subjectTags(this.subject)),
      this.differences(),
      el('h3', {}, 'The database allows'),
      this.cell.allowed ? el('dl', {}, this.privileges()) : el('p', {}, this.whyNothing()),
      part('Through', this.sources()),
      part('The model says', this.rules()),
      part('Policies that are not the model’s', this.strangePolicies()),
    ];
  }

  list(bits) {
    return this.store.spell(bits).join(', ');
  }

  differences() {
    const box = (bits, tone, title) => bits !== 0 && el('p', {class: `box ${tone}`}, el('b', {}, title), ` ${this.list(bits)}`);
    return [
      box(this.cell.extra, 'bad', 'More than the model gives:'),
      box(this.cell.missing, 'bad', 'Less than the model gives:'),
      box(this.cell.outside, 'warning', 'Outside the model:'),
    ];
  }

  privileges() {
    return this.store.report.privileges.map((name, i) => {
      const bit = 1 << i;
      const rows = this.cell.some_rows & bit ? 'some rows' : 'all rows';
      const scope = groupOfKind(this.object.kind) === 'tables' && bit <= DELETE ? rows : 'yes';
      return this.cell.allowed & bit && [el('dt', {}, name), el('dd', {}, scope, this.cell.some_columns & bit && `, ${this.columns(bit)}`)];
    });
  }

  columns(bit) {
    const has = (_, i) => this.grants.some((g) => g.columns?.[i] & bit);
    const [open, closed] = [this.facts.columns.filter(has), this.facts.columns.filter((name, i) => !has(name, i))];
    return closed.length < open.length ? `every column but ${closed.join(', ')}` : `only ${open.join(', ')}`;
  }

  whyNothing() {
    if (this.subject.barred) return `Nothing: ${this.subject.barred}.`;
    if (!this.grants.length) return 'Nothing: none of its roles has a privilege on it.';
    if (!this.facts.actual.enter.some((role) => this.held.has(role))) return 'Nothing: it has no USAGE on the schema.';
    return 'Nothing: row security is on, and no policy gives it a row.';
  }

  // path leaves out permsync's helper roles, unless one is the end of it.
  path(end) {
    if (end === PUBLIC) return 'PUBLIC, which is everyone';
    const steps = [];
    for (let at = end; at !== null && at !== undefined; at = this.via.get(at)) {
      const role = this.store.roles[at];
      if (!role.helper || at === end || at === this.subject.role) steps.unshift(role.profile ?? role.name);
    }
    return steps.join(' → ');
  }

  sources() {
    const source = (title, what) => [el('b', {}, title), el('div', {class: 'soft'}, what)];
    const granted = (g) => {
      const byColumn = (g.columns ?? []).reduce((all, bits) => all | bits, 0) & ~g.whole;
      return [this.list(g.whole), byColumn && `${this.list(byColumn)} by column`].filter(Boolean).join('; ');
    };
    return [
      this.subject.superuser && source('SUPERUSER', 'PostgreSQL checks nothing'),
      this.subject.bypassrls && this.facts.actual.row_security && source('BYPASSRLS', 'no row filter binds it'),
      this.held.has(this.facts.owner) && source(this.path(this.facts.owner), 'owns it'),
      ...this.grants.map((g) => source(g.role === this.subject.role && this.subject.group !== 'profiles' ? 'A grant to the role itself' : this.path(g.role), granted(g))),
    ].filter(Boolean);
  }

  rules() {
    const wanted = new Set(this.subject.wanted);
    const reasons = this.facts.reasons ?? [];
    const own = reasons.filter((r) => wanted.has(r.role));
    if (!own.length) return this.subject.group === 'logins' ? [] : ['None of its profiles has a permission on it.'];
    const common = this.subject.super ? [] : reasons.filter((r) => r.role === PUBLIC);
    return [...own, ...common].map((r) => [r.text, r.filter && el('code', {}, r.filter)]);
  }

  strangePolicies() {
    const {actual, wanted} = this.facts;
    const known = new Set((wanted.policies ?? []).map((p) => p.name));
    const applies = (p) => this.held.has(p.role) && (!p.for_outsiders || this.subject.group === 'logins');
    const origin = (p) => p.foreign ? 'not permsync’s' : p.edited ? 'edited by hand' : p.name.startsWith('permsync:outside:') ? 'for outside roles' : 'out of date';
    return (actual.row_security ? actual.policies ?? [] : []).filter((p) => applies(p) && (p.edited || !known.has(p.name))).map((p) => [
      el('b', {}, p.name),
      el('div', {class: 'soft'}, `${origin(p)}; ${p.restrictive ? 'restricts' : 'allows'} ${this.list(p.commands)} ${p.every_row ? 'on every row' : 'by a condition'}`),
    ]);
  }
}
