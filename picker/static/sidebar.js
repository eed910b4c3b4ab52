// The filters and the folder tree, each with its count.
import { $, element } from "./page.js";
import { FILTERS, shoot } from "./shoot.js";

let drawn = "";

function choice(label, count, key, value) {
  const button = element("button", "", element("span", "", label), element("small", "", count.toLocaleString("en")));
  Object.assign(button.dataset, { key, value });
  button.setAttribute("aria-current", shoot.view[key] === value);
  return element("li", "", button);
}

function branch(label, path, node) {
  const item = choice(label, node.count, "folder", path);
  const names = [...node.folders.keys()].sort(new Intl.Collator(undefined, { numeric: true }).compare);
  const below = names.map((name) => branch(name, path ? `${path}/${name}` : name, node.folders.get(name)));
  if (below.length) item.append(element("ul", "", ...below));
  return item;
}

function draw() {
  const entries = [...shoot.entries.values()];
  const root = { count: 0, folders: new Map() };
  for (const entry of entries.filter(FILTERS[shoot.view.filter][1])) {
    let node = root;
    node.count += 1;
    for (const name of entry.folder ? entry.folder.split("/") : []) {
      if (!node.folders.has(name)) node.folders.set(name, { count: 0, folders: new Map() });
      (node = node.folders.get(name)).count += 1;
    }
  }
  const filters = Object.entries(FILTERS).flatMap(([key, [label, fits]]) => {
    const count = entries.filter(fits).length;
    return count || key === "all" || key === shoot.view.filter ? [choice(label, count, "filter", key)] : [];
  });
  $("folders").hidden = !root.folders.size && !shoot.view.folder;
  const tree = branch("All folders", "", root);
  const fresh = [...filters, tree].map((item) => item.outerHTML).join("");
  if (fresh === drawn) return;
  const { key, value } = document.activeElement.dataset;
  drawn = fresh;
  $("filters").replaceChildren(...filters);
  $("tree").replaceChildren(tree);
  [...$("side").querySelectorAll("button")].find(({ dataset }) => dataset.key === key && dataset.value === value)?.focus();
}

$("side").addEventListener("click", ({ target }) => {
  const { key, value } = target.closest("button")?.dataset ?? {};
  if (!key) return;
  $("drawer").setAttribute("aria-expanded", false);
  shoot.show({ [key]: value });
});
$("drawer").addEventListener("click", () => {
  $("drawer").setAttribute("aria-expanded", $("drawer").getAttribute("aria-expanded") !== "true");
});
for (const event of ["entries", "view", "groups"]) shoot.addEventListener(event, draw);
