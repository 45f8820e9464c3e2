const traces = JSON.parse(document.getElementById("traces").textContent);
const search = document.getElementById("search"), panel = document.getElementById("trace");
const links = [...document.querySelectorAll("nav a")];
const plain = text => text.toLowerCase().replace(/\s+/g, " ");
const outputs = [...document.querySelectorAll("section")].map((section, at) => ({ section, link: links[at] }));

function show(chosen) {
  for (const { section, link } of outputs) {
    section.hidden = section !== chosen?.section;
    if (section.hidden) link.removeAttribute("aria-current");
    else link.setAttribute("aria-current", "page");
  }
  document.querySelector("main").scrollTo(0, 0);
  panel.hidden = true;
}

function navigate() {
  show(outputs.find(({ section }) => "#" + section.id === location.hash) ?? outputs[0]);
}

// An output whose title or footnotes match is shown whole. Otherwise its matching rows are, with those above and under them.
function sift(output, wanted) {
  const { section } = output;
  output.rows ??= [...section.querySelectorAll("tbody tr")];
  output.texts ??= output.rows.map(row => plain([...row.cells].map(cell => cell.textContent).join(" ")));
  output.around ??= plain([...section.querySelectorAll("header, footer, figcaption, thead")].map(part => part.textContent).join(" "));
  const { rows, texts } = output, above = at => rows[at].dataset.up ? at - rows[at].dataset.up : -1;
  const hits = texts.map(text => text.includes(wanted)), any = hits.includes(true);
  const isWhole = !wanted || plain(output.link.textContent).includes(wanted) || (!any && output.around.includes(wanted));
  let caption = -1;
  const kept = [];
  rows.forEach((row, at) => {
    if (row.className === "caption") caption = at;
    hits[at] ||= hits[above(at)] || hits[caption];
    for (let up = at; hits[at] && up >= 0 && !kept[up]; up = above(up)) kept[up] = kept[caption] = true;
  });
  rows.forEach((row, at) => { if (row.hidden !== !(isWhole || kept[at])) row.hidden = !row.hidden; });
  section.classList.toggle("sifted", !isWhole);
  output.link.hidden = !isWhole && !any;
}

function find() {
  const wanted = plain(search.value).trim();
  outputs.forEach(output => sift(output, wanted));
  const found = outputs.filter(({ link }) => !link.hidden);
  document.getElementById("found").textContent = wanted ? `${found.length} of ${outputs.length} outputs match` : "";
  if (found.some(({ section }) => !section.hidden)) return;
  if (found.length) history.replaceState(null, "", "#" + found[0].section.id);
  show(found[0]);
}

function add(parent, tag, text) {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  return element;
}

function describe(title, pairs) {
  add(panel, "h3", title);
  const list = add(panel, "dl", "");
  for (const [name, text] of pairs.filter(([, text]) => text)) {
    add(list, "dt", name);
    add(list, "dd", text);
  }
}

function trace(cell) {
  const positions = cell.dataset.results.split(" ").filter(Boolean), most = 200;
  document.querySelector(".traced")?.classList.remove("traced");
  cell.classList.add("traced");
  panel.replaceChildren();
  add(panel, "button", "Close").onclick = () => { panel.hidden = true; };
  for (const id of new Set(positions.map(position => traces.results[position][0]))) {
    const own = positions.map(position => traces.results[position]).filter(result => result[0] === id);
    const names = new Set(own.map(result => Object.fromEntries(traces.labels[result[4]]).population).filter(Boolean));
    const populations = [...names].map(name => ["population", `${name}: ${traces.populations[name] ?? name + ' == "Y"'}`]);
    const isHeader = own[0][1] === "population_n";
    const about = isHeader ? [["dataset", "ADSL"], ["counts", "the subjects in this column"]] : traces.analyses[id];
    describe(`Analysis ${id}`, [...about, ...(isHeader && !names.size ? traces.analyses[id].slice(2, 3) : []), ...populations]);
  }
  for (const position of positions.slice(0, most)) {
    const [, statistic, value, note, labels] = traces.results[position];
    // The row as Excel numbers it, under the header.
    describe(`${statistic} = ${value ?? "not estimable"}`, [["results.csv", `row ${+position + 2}`], ...traces.labels[labels], ["note", note]]);
  }
  if (positions.length > most) add(panel, "p", `results.csv has the other ${positions.length - most}.`);
  panel.hidden = false;
}

function chosen(event) {
  const cell = event.target.closest("[data-results]");
  if (cell && (event.type === "click" || event.key === "Enter")) trace(cell);
  if (event.key === "Escape") panel.hidden = true;
}

addEventListener("hashchange", navigate);
document.addEventListener("click", chosen);
document.addEventListener("keydown", chosen);
search.addEventListener("input", find);
navigate();
