function unpack() {
  const bytes = Uint8Array.from(atob($('data').textContent), (c) => c.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream('gzip'))).json();
}

// makeTabs draws each page when it is first opened, and returns the function that opens one.
function makeTabs(tabs) {
  const open = (id) => {
    for (const tab of tabs) {
      $(tab.id).hidden = tab.id !== id;
      fill(tab.button, {'aria-selected': String(tab.id === id), tabindex: tab.id === id ? '0' : '-1'}, []);
      if (tab.id === id && !$(id).hasChildNodes()) show($(id), tab.draw());
    }
  };
  tabs.forEach((tab, i) => {
    const press = (event) => {
      const next = {ArrowLeft: tabs.at(i - 1), ArrowRight: tabs[(i + 1) % tabs.length]}[event.key];
      next?.button.focus();
      next?.button.click();
    };
    tab.button = el('button', {id: `tab-${tab.id}`, role: 'tab', 'aria-controls': tab.id, onclick: () => open(tab.id), onkeydown: press},
      tab.title, tab.size !== undefined && tag(number(tab.size), tab.tone));
    $(tab.id).setAttribute('aria-labelledby', tab.button.id);
  });
  show($('tabs'), tabs.map((tab) => tab.button));
  return open;
}

function showVerdict(report, stores, find) {
  const differences = stores.map((store) => store.differences());
  const total = differences.reduce((sum, n) => sum + n, 0);
  const unread = stores.filter((store) => !store.reached).map((store) => store.code);
  const see = () => find({datastore: differences.findIndex(Boolean), kinds: 'all', only: 'differs'});
  let verdict = ['good', 'Users have what the model says'];
  if (total) verdict = ['bad', el('button', {onclick: see}, `${count(total, 'cell')} ${total === 1 ? 'differs' : 'differ'} from the model`)];
  else if (unread.length) verdict = ['warning', `Could not read ${unread.join(', ')}`];
  else if (report.findings.some((f) => f.severity === 'error' || f.code === 'not-in-force')) verdict = ['warning', 'No cell differs from the model, but see the findings'];
  $('verdict').className = verdict[0];
  $('verdict').hidden = false;
  show($('verdict'), verdict[1]);
}

function start(report) {
  const stores = report.datastores.map((_, i) => new Store(report, i));
  const matrix = new Matrix(stores);
  const supers = superUsers(stores);
  const find = (tools) => {
    open('access');
    matrix.find(tools);
    $('grid').focus();
  };
  const open = makeTabs([
    {id: 'access', title: 'Who can do what'},
    {id: 'findings', title: 'Findings', size: report.findings.length, tone: report.findings[0]?.severity, draw: () => findingsPage(report)},
    {id: 'profiles', title: 'Profiles', size: report.profiles.length, draw: () => profilesPage(report, stores, find)},
    {id: 'supers', title: 'Super users', size: supers.length, draw: () => supersPage(supers, find)},
    {id: 'expiring', title: 'Expiring', size: report.expiring.length, draw: () => expiringPage(report)},
    {id: 'changes', title: 'Recent changes', draw: () => changesPage(report)},
  ]);
  document.title = `Access review of ${visible(stores[0].database)}`;
  show($('about'), `What database ${stores[0].database}${stores.length > 1 ? ` and ${count(stores.length - 1, 'other')}` : ''} allowed on ${moment(report.at)}`);
  $('about').title = `permsync ${report.version}`;
  showVerdict(report, stores, find);
  open('access');
  matrix.find({});
}

try {
  start(await unpack());
} catch (error) {
  show($('about'), `The report cannot be shown: the file is damaged or the browser is too old (${error.message}).`);
  throw error;
}
