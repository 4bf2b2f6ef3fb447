const token = new URLSearchParams(location.search).get("token");
const news = document.getElementById("news");

async function call(method, path, body) {
  const headers = { Authorization: `Bearer ${token}`, "Content-Type": "application/json" };
  const response = await fetch(`/api/${path}`, { method, headers, body: body && JSON.stringify(body) });
  return response.json();
}

async function act(waiting, method, path, body) {
  news.textContent = waiting;
  try {
    news.textContent = (await call(method, path, body)).message;
    await refresh();
  } catch {
    news.textContent = "The lab has stopped.";
  }
}

// Rows are updated in place, so that a button keeps its focus. Users' text only ever goes into textContent.
function fill(table, items, cellsOf, buttonsOf) {
  const body = document.getElementById(table);
  while (body.rows.length > items.length) body.deleteRow(-1);
  items.forEach((item, index) => {
    const row = body.rows[index] ?? body.insertRow();
    const texts = cellsOf(item);
    texts.forEach((text, column) => ((row.cells[column] ?? row.insertCell()).textContent = text));
    row.cells[1].className = `verdict ${item.state}`;
    const cell = row.cells[texts.length] ?? row.insertCell();
    buttonsOf(item).forEach(([label, onclick], place) => {
      const button = cell.children[place] ?? cell.appendChild(document.createElement("button"));
      if (button.textContent !== label) button.textContent = label;
      button.onclick = onclick;
    });
  });
}

async function refresh() {
  const { reservations, links } = await call("GET", "state");
  fill("reservations", reservations, (each) => [each.name, each.state, each.bounds, each.path], (each) => [
    ["Verify", () => act(`Measuring ${each.name}…`, "POST", `reservations/${each.id}/verify`)],
    ["Release", () => act("Releasing…", "DELETE", `reservations/${each.id}`)],
  ]);
  fill("links", links, (each) => [each.name, each.state, `${each.reserved} of ${each.capacity}`, each.load], (each) => [
    [each.state === "up" ? "Cut" : "Restore", () => act("Changing…", "PUT", `links/${each.id}`, { up: each.state !== "up" })],
  ]);
  const stateOf = (link) => ({ down: link.state !== "up", load: link.load / link.capacity, share: link.reserved / link.capacity || 0 });
  networkMap.states = new Map(links.map((link) => [link.id, stateOf(link)]));
  networkMap.show(
    reservations.flatMap(({ name, links, backup_links }, key) => [
      { key, name, links },
      ...(backup_links.length ? [{ key, name, links: backup_links, isBackup: true }] : []),
    ]),
  );
}

document.getElementById("ask").onsubmit = (event) => {
  event.preventDefault();
  const fields = Object.fromEntries([...new FormData(event.target)].filter(([, value]) => value.trim()));
  act("Negotiating…", "POST", "reservations", fields.port ? { ...fields, protocol: "udp" } : fields);
};

(async function poll() {
  await refresh().catch(() => (news.textContent = "The lab does not answer."));
  setTimeout(poll, 1000);
})();
