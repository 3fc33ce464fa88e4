function show(section, verdict) {
  for (const button of section.querySelectorAll(".filter button")) {
    button.setAttribute("aria-pressed", button.dataset.show === verdict);
  }
  const rows = [...section.querySelectorAll("tr[data-verdict]")];
  for (const row of rows) row.hidden = verdict !== "" && row.dataset.verdict !== verdict;
  section.querySelector(".none").hidden = rows.some((row) => !row.hidden);
}

for (const button of document.querySelectorAll(".filter button")) {
  button.addEventListener("click", () => show(button.closest("section"), button.dataset.show));
}
// A finding links to its claim, which a filter may have hidden.
for (const link of document.querySelectorAll("#findings a")) {
  link.addEventListener("click", () => show(document.querySelector(link.hash).closest("section"), ""));
}
