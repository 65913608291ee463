"use strict";
const folds = () => [...document.querySelectorAll("details")];
const button = document.getElementById("unfold");
button.hidden = false;
button.addEventListener("click", () => {
  const open = button.textContent === "Unfold all";
  folds().forEach((fold) => (fold.open = open));
  button.textContent = open ? "Fold all" : "Unfold all";
});

// For browsers whose style sheets cannot reach into a closed <details>.
let closed = [];
addEventListener("beforeprint", () => {
  closed = folds().filter((fold) => !fold.open);
  closed.forEach((fold) => (fold.open = true));
});
addEventListener("afterprint", () => closed.forEach((fold) => (fold.open = false)));

function reveal() {
  const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
  for (let node = target; node; node = node.parentElement) {
    if (node.tagName === "DETAILS") node.open = true;
  }
  target?.scrollIntoView();
}
addEventListener("hashchange", reveal);
reveal();
