// Uploads, progress and search as you type. All else is plain links and forms.
const root = document.body.dataset.root;
const byId = (id) => document.getElementById(id);

async function upload(files) {
  const told = byId("uploading"), problems = [];
  let added = false;
  for (const file of files) {
    told.textContent = `Adding ${file.name}…`;
    const send = (more) => fetch(`${root}upload?${new URLSearchParams({ name: file.name, ...more })}`, { method: "PUT", body: file });
    try {
      let reply = await send();
      if (reply.status === 409) {
        if (!confirm(await reply.text())) continue;
        reply = await send({ replace: 1 });
      }
      if (reply.ok) added = true;
      else problems.push(await reply.text());
    } catch {
      problems.push(`${file.name} could not be added. It may be a folder, or over 1 GB, or the program may have ended.`);
    }
  }
  sessionStorage.problems = problems.join("\n");
  if (!added) return tellProblems();
  told.textContent = "Reading…";
  await fetch(`${root}files/guess`, { method: "POST", redirect: "manual" });
  location.reload();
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
    const text = status.stopping ? "Stopping, and writing the best so far." : status.phase ? `Searching: ${status.phase}.` : "Working.";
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
}

// Typing beside a choice makes it.
for (const box of document.querySelectorAll("fieldset p > input")) {
  box.oninput = () => box.parentNode.querySelector("[type=radio]")?.click();
}
if (byId("back")) byId("back").onclick = () => history.back();
