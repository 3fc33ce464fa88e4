// Show the claims of one verdict, with their figures. An empty verdict shows everything.
function show(section, verdict) {
  for (const button of section.querySelectorAll(".filter button")) {
    button.setAttribute("aria-pressed", button.dataset.show === verdict);
  }
  for (const claim of section.querySelectorAll("[data-verdict]")) {
    claim.hidden = verdict !== "" && claim.dataset.verdict !== verdict;
  }
  for (const more of section.querySelectorAll(".more")) {
    more.open = verdict === "reproduced";
    more.hidden = verdict !== "" && !more.open;
  }
  for (const exhibit of section.querySelectorAll(".exhibit")) {
    exhibit.hidden = verdict !== "" && !exhibit.querySelector("[data-verdict]:not([hidden])");
  }
}

for (const button of document.querySelectorAll(".filter button")) {
  button.addEventListener("click", () => show(button.closest("section"), button.dataset.show));
}

// A finding links to its claim, which a filter may have hidden.
for (const link of document.querySelectorAll("#findings a")) {
  link.addEventListener("click", () => {
    const claim = document.getElementById(link.getAttribute("href").slice(1));
    show(claim.closest("section"), "");
    claim.closest(".more")?.setAttribute("open", "");
    claim.querySelector("details").open = true;
  });
}

// Paper cannot be unfolded.
let folded = [];
addEventListener("beforeprint", () => {
  folded = [...document.querySelectorAll("details:not([open])")];
  for (const details of folded) details.open = true;
});
addEventListener("afterprint", () => {
  for (const details of folded) details.open = false;
});

if (matchMedia("(prefers-reduced-motion: reduce)").matches) {
  for (const animation of document.querySelectorAll(".animation")) animation.open = false;
}
