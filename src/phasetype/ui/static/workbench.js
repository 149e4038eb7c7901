"use strict";

const errors = document.getElementById("errors");

function showError(text) {
  const line = document.createElement("p");
  line.textContent = text;
  errors.replaceChildren(line);
}

// A file goes up as soon as it is chosen, unless the server would refuse it.
for (const picker of document.querySelectorAll(".picker")) {
  picker.addEventListener("change", () => {
    if (!picker.files.length) return;
    if (picker.files[0].size > Number(errors.dataset.limit)) {
      showError(errors.dataset.tooLarge);
      picker.value = "";
      return;
    }
    document.body.classList.add("waiting");
    picker.form.submit();
  });
}
// A plan or a queue may hold its page for a while. A download would never end the wait.
addEventListener("submit", ({ submitter }) => {
  if (submitter?.matches(".primary")) document.body.classList.add("waiting");
});
addEventListener("pageshow", () => document.body.classList.remove("waiting"));

for (const button of document.querySelectorAll(".more")) {
  button.addEventListener("click", () => button.before(button.previousElementSibling.cloneNode(true)));
}

for (const form of document.querySelectorAll("[data-confirm]")) {
  form.addEventListener("submit", (event) => confirm(form.dataset.confirm) || event.preventDefault());
}

document.getElementById("copy")?.addEventListener("click", async ({ target }) => {
  const script = document.getElementById("script");
  getSelection().selectAllChildren(script);
  await navigator.clipboard.writeText(script.textContent);
  target.textContent = "Copied";
});

// The server holds each request until the fit ends, or for a moment.
async function follow(bar) {
  for (;;) {
    const state = await (await fetch(bar.dataset.source)).json();
    if (state.ended) return location.reload();
    document.getElementById("activity").textContent = state.activity;
    if (state.fraction !== null) bar.value = state.fraction;
  }
}

const bar = document.getElementById("progress");
if (bar) follow(bar).catch(() => showError("Error: the workbench does not answer. Has it ended?"));
