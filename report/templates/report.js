// One request can be selected: by its button, by its name in the table, or by its path on the map.
function select(key) {
  const isAll = key === "all";
  document.getElementById(`show-${key}`).checked = true;
  networkMap.show(isAll ? routes.filter((route) => route.isInAll) : routes.filter((route) => route.key === key));
  document.querySelectorAll("section.request").forEach((section, index) => {
    section.hidden = !isAll && index !== key;
    section.querySelector(".exchange")?.toggleAttribute("open", index === key);
  });
}

networkMap.onPick = select;
for (const choice of document.querySelectorAll("[data-request]")) {
  choice.addEventListener("click", () => select(choice.dataset.request === "all" ? "all" : Number(choice.dataset.request)));
}
select("all");
