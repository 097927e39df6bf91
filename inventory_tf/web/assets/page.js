// Uploads, progress and search as you type. All else is plain links and forms.
const root = document.body.dataset.root;
const byId = (id) => document.getElementById(id);

async function upload(files) {
  const told = byId("uploading"), problems = [];
  const ask = (path, query, options) => fetch(`${root}${path}?${new URLSearchParams(query)}`, options);
  let added = false;
  try {
    const replaced = new Map(Object.entries(await (await ask("files/replaced", files.map((file) => ["name", file.name]))).json()));
    const lines = [...replaced].map(([name, old]) => (name === old ? old : `${old}, by ${name}`));
    const [what, kept] = lines.length > 1 ? ["them", "ones are"] : ["it", "one is"];
    if (lines.length && !confirm(`Here already:\n${lines.join("\n")}\nReplace ${what}? The old ${kept} kept in 'replaced'.`)) return;
    for (const file of files) {
      told.textContent = `Adding ${file.name}…`;
      const more = replaced.has(file.name) ? { replace: 1, replaces: replaced.get(file.name) } : {};
      const reply = await ask("upload", { name: file.name, ...more }, { method: "PUT", body: file }).catch(() => null);
      if (reply?.ok) added = true;
      else problems.push(reply ? await reply.text() : `${file.name} could not be added. It may be a folder, or over 1 GB.`);
    }
  } catch {
    problems.push("The program has ended. Start it again, and open the address that it prints.");
  }
  sessionStorage.problems = problems.join("\n");
  if (!added) return tellProblems();
  told.textContent = "Reading…";
  const form = Object.assign(document.createElement("form"), { method: "post", action: `${root}files/guess` });
  if (byId("drop").dataset.week && !problems.length) form.append(Object.assign(document.createElement("input"), { type: "hidden", name: "week" }));
  document.body.appendChild(form).submit();
}

function tellProblems() {
  byId("uploading").textContent = sessionStorage.problems || "";
  byId("uploading").classList.toggle("warning", Boolean(sessionStorage.problems));
  sessionStorage.problems = "";
}

if (byId("drop")) {
  tellProblems();
  byId("upload").onchange = (event) => upload([...event.target.files]).then(() => { event.target.value = ""; });
  for (const type of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(type, (event) => {
      event.preventDefault();
      byId("drop").classList.toggle("over", type === "dragover");
      if (type === "drop") upload([...event.dataTransfer.files]);
    });
  }
}

async function follow() {
  try {
    const status = await (await fetch(`${root}status`)).json();
    if (status.run !== byId("progress").dataset.run) return location.reload();
    if (status.share > 0) byId("progress").value = status.share;
    const text = status.stopping ? "Stopping, and writing the best so far." : status.phase ? "Searching for the best plan." : "Working.";
    if (byId("phase").textContent !== text) byId("phase").textContent = text;
    setTimeout(follow, 300);
  } catch {
    byId("phase").textContent = "The program has ended. Start it again, and open the address that it prints.";
  }
}
if (byId("progress")) follow();

if (byId("list")) {
  let latest = 0;
  byId("search").oninput = async () => {
    const mine = ++latest, query = new URLSearchParams(new FormData(byId("search")));
    await new Promise((wake) => setTimeout(wake, 120));
    if (mine !== latest) return;
    const reply = await fetch(`${byId("search").dataset.list}?${query}`), list = await reply.text();
    if (mine !== latest || !reply.ok) return;
    byId("list").innerHTML = list; // the server has escaped it
    history.replaceState(null, "", `?${query}#find`);
  };
  if (byId("search").q.value !== byId("search").q.defaultValue) byId("search").oninput(); // typed before this loaded
}

// Typing beside a choice makes it.
for (const box of document.querySelectorAll("fieldset p > input")) {
  box.oninput = () => box.parentNode.querySelector("[type=radio]")?.click();
}
// Saving reloads the orders: stay at the line that was changed.
if (byId("edits")) {
  byId("edits").onsubmit = (event) => {
    if (event.submitter?.name === "keep") sessionStorage.edited = document.activeElement.getAttribute("aria-label") || "";
  };
  const box = [...document.querySelectorAll("#edits input")].find((one) => one.ariaLabel && one.ariaLabel === sessionStorage.edited);
  sessionStorage.edited = "";
  if (box) box.closest("details").open = true;
  if (box && !document.querySelector(".told")) box.focus();
}
if (byId("back")) byId("back").onclick = () => history.back();
