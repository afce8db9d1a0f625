const nothing = (text) => el('p', {class: 'note'}, text);
const time = (text) => el('time', {datetime: text}, moment(text));
const withCode = (text) => text.split(/`(permsync [^`]*)`/).map((part, i) => i % 2 ? el('code', {}, part) : part);

function findingsPage(report) {
  if (!report.findings.length) return nothing('No findings.');
  const details = (list = []) => list.length <= 4
    ? list.map((item) => el('p', {class: 'soft'}, item))
    : el('details', {}, el('summary', {}, `${number(list.length)} in all`), list.map((item) => el('div', {class: 'soft'}, item)));
  const where = (f) => report.datastores.length > 1 && f.datastore && tag(f.datastore);
  return listing(['Severity', 'Subject', 'Reason', 'Fix'], report.findings,
    (f) => [tag(f.severity, f.severity), [el('b', {}, f.subject), where(f), el('p', {class: 'soft whole'}, f.code)], [el('p', {}, f.reason), details(f.details)], withCode(f.fix)],
    (f) => [f.severity, f.code, f.datastore, f.subject, f.reason, f.details].join(' '));
}

// superUsers lists the logins that no filter binds.
const superUsers = (stores) => stores.flatMap((store, datastore) =>
  store.subjects.filter((s) => s.group !== 'profiles' && (s.super || s.superuser || s.bypassrls)).map((subject) => ({store, datastore, subject})));

function supersPage(supers, find) {
  if (!supers.length) return nothing('Nobody holds a super profile.');
  const power = (s) => [s.super && `super profile ${s.super.join(', ')}`, s.superuser ? 'PostgreSQL SUPERUSER' : s.bypassrls && 'PostgreSQL BYPASSRLS'].filter(Boolean).join('; ');
  return [
    el('p', {class: 'soft'}, 'These logins pass every row filter.'),
    listing(['Login', 'Name', 'Kind', 'Datastore', 'Through'], supers,
      ({store, datastore, subject: s}) => [
        el('button', {class: 'link', onclick: () => find({datastore, subjects: s.group, who: s.name})}, s.name), s.title, s.kind, store.code, power(s),
      ],
      ({store, subject: s}) => [s.name, s.title, store.code, power(s)].join(' ')),
  ];
}

function expiringPage(report) {
  if (!report.expiring.length) return nothing('No assignment has an end ahead of it.');
  const left = (a) => {
    const days = Math.floor((new Date(a.until) - new Date(report.at)) / 864e5);
    return tag(days ? `in ${count(days, 'day')}` : 'within a day', days < 30 ? 'warning' : '');
  };
  return [
    el('p', {class: 'soft'}, 'The assignments that have an end, counted from the day of this report.'),
    listing(['Ends', 'User', 'Profile', 'Datastore'], report.expiring,
      (a) => [[time(a.until), left(a)], el('b', {}, a.user), a.profile, a.datastore], (a) => [a.user, a.profile, a.datastore].join(' ')),
  ];
}

function changesPage(report) {
  if (!report.changes.length) return nothing('The history is empty.');
  const author = (c) => c.actor ? `${c.actor} (as ${c.login})` : c.login;
  const changes = (e) => e.transactions.flatMap((tx) => tx.changes);
  const causes = {drift: tag('drift repaired', 'warning'), schedule: tag('an assignment began or ended'), retry: tag('delayed by a lock')};
  const rows = (e) => e.transactions.map((tx) => [
    tx.changes.map((c) => el('p', {}, el('code', {}, `${c.operation} `), c.summary)),
    tx.more_changes && el('p', {class: 'soft'}, `and ${count(tx.more_changes, 'more row')}`),
  ]);
  const sql = ({pass, transactions}) => !pass ? transactions[0].pending ? tag('not yet applied', 'warning') : soft('none') : el('details', {open: !transactions.length && ''},
    el('summary', {class: 'whole'}, count(pass.statements.length + pass.more_statements, 'statement')),
    pass.statements.map((s) => el('pre', {}, `${s.sql.replace(/\n\s*/g, ' ')};`)),
    pass.more_statements && soft(`and ${number(pass.more_statements)} more: see permsync log --full`));
  return listing(['When', 'Who', 'What', 'SQL that followed'], report.changes.toReversed(),
    (e) => [time(e.at), [...new Set(changes(e).map(author))].join(', ') || soft('permsync'), [causes[e.pass?.cause]?.cloneNode(true), rows(e)], sql(e)],
    (e) => [e.pass?.cause, changes(e).map((c) => `${author(c)} ${c.operation} ${c.summary}`), e.pass?.statements.map((s) => s.sql)].join(' '));
}
