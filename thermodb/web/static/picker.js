// A search box that adds a compound, or a whole class, to a list of names.

import { debounce, html } from "./dom.js";

export function picker(input, list, names, phase) {
  let options = [];
  let active = 0;
  let latest = 0;

  function render() {
    list.replaceChildren(...options.map((option, i) => {
      const item = html("li", { id: `suggestion-${i}`, role: "option", "aria-selected": i === active }, option.label, " ");
      item.append(html("span", { class: "hint" }, option.detail));
      item.addEventListener("mousedown", (event) => {
        event.preventDefault();
        choose(option);
      });
      return item;
    }));
    list.hidden = !options.length;
    input.setAttribute("aria-expanded", !list.hidden);
    if (list.hidden) return input.removeAttribute("aria-activedescendant");
    input.setAttribute("aria-activedescendant", `suggestion-${active}`);
    return list.children[active].scrollIntoView({ block: "nearest" });
  }

  function close() {
    latest += 1;
    options = [];
    render();
  }

  function choose(option) {
    if (!option.names.length) return;
    const present = names.value.split("\n").map((line) => line.trim()).filter(Boolean);
    names.value = [...new Set([...present, ...option.names])].join("\n");
    names.scrollTop = names.scrollHeight;
    names.dispatchEvent(new Event("input", { bubbles: true }));
    input.value = "";
    close();
  }

  async function search() {
    const text = input.value.trim();
    if (!text) return close();
    const ticket = (latest += 1);
    const found = await fetch(`/predict/suggest?${new URLSearchParams({ text, phase: phase() })}`)
      .then((response) => (response.ok ? response.json() : []))
      .catch(() => []);
    if (ticket !== latest || document.activeElement !== input) return undefined;
    options = found.length ? found : [{ label: "", detail: "Nothing on this phase matches.", names: [] }];
    active = 0;
    return render();
  }

  const searchSoon = debounce(search, 120);
  input.addEventListener("input", (event) => {
    event.stopPropagation();
    searchSoon();
  });
  input.addEventListener("blur", close);
  input.addEventListener("keydown", (event) => {
    const move = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Escape") return close();
    if (!move && event.key !== "Enter") return undefined;
    event.preventDefault();
    if (!options.length) return undefined;
    if (!move) return choose(options[active]);
    active = (active + move + options.length) % options.length;
    return render();
  });
}
