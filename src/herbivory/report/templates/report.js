// The script of the report. It filters the claims and unfolds details. The page can be read without it.

// In one paper's section, show the claims of one verdict with their figures. An empty verdict shows all.
function showVerdict(section, verdict) {
  for (const button of section.querySelectorAll(".filter button")) {
    button.setAttribute("aria-pressed", button.dataset.show === verdict);
  }
  for (const claim of section.querySelectorAll("[data-verdict]")) {
    claim.hidden = verdict !== "" && claim.dataset.verdict !== verdict;
  }
  // Only reproduced claims are folded away under "more".
  for (const more of section.querySelectorAll(".more")) {
    more.open = verdict === "reproduced";
    more.hidden = verdict !== "" && !more.open;
  }
  for (const exhibit of section.querySelectorAll(".exhibit")) {
    exhibit.hidden = verdict !== "" && !exhibit.querySelector("[data-verdict]:not([hidden])");
  }
}

for (const button of document.querySelectorAll(".filter button")) {
  button.addEventListener("click", () => showVerdict(button.closest("section"), button.dataset.show));
}

// A main finding links to its claim, which may be filtered out or folded away. Bring it into view first.
for (const link of document.querySelectorAll("#findings a")) {
  link.addEventListener("click", () => {
    const claim = document.getElementById(link.getAttribute("href").slice(1));
    showVerdict(claim.closest("section"), "");
    claim.closest(".more")?.setAttribute("open", "");
    claim.querySelector("details").open = true;
  });
}

// Nothing can be unfolded on a printed page, so unfold everything while printing.
let folded = [];
addEventListener("beforeprint", () => {
  folded = [...document.querySelectorAll("details:not([open])")];
  for (const details of folded) details.open = true;
});
addEventListener("afterprint", () => {
  for (const details of folded) details.open = false;
});

// Animations start folded away for a reader who has asked the system for less motion.
if (matchMedia("(prefers-reduced-motion: reduce)").matches) {
  for (const animation of document.querySelectorAll(".animation")) animation.open = false;
}
