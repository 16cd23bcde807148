// The filter box. A notebook may hold several reports, and need not say which script is running.
for (const report of document.querySelectorAll(".strongprop:has(input)")) {
  const box = report.querySelector("input");
  const lists = [...report.querySelectorAll(".options")].map((section) => {
    const items = [...section.querySelectorAll("li")];
    return { section, items, names: items.map((item) => item.firstChild.textContent.toLowerCase()) };
  });

  box.oninput = () => {
    const wanted = box.value.trim().toLowerCase();
    for (const { section, items, names } of lists) {
      const matches = items.filter((item, i) => names[i].includes(wanted));
      const [first, rest] = section.querySelectorAll("ul");
      const more = section.querySelector(".more");
      const unfolded = more ? Number(more.dataset.after) : matches.length;
      first.replaceChildren(...matches.slice(0, unfolded));
      if (more) {
        rest.replaceChildren(...matches.slice(unfolded));
        more.hidden = matches.length <= unfolded;
        more.firstChild.textContent = `${(matches.length - unfolded).toLocaleString("en")} more`;
      }
      const share = wanted ? `${matches.length.toLocaleString("en")} of ` : "";
      section.querySelector("h2 span").textContent = share + items.length.toLocaleString("en");
    }
  };

  // A link in a reason may lead to an option that is filtered out, or folded away.
  report.onclick = ({ target }) => {
    if (!target.matches("a")) return;
    if (box.value) {
      box.value = "";
      box.oninput();
    }
    report.querySelector(target.hash).closest(".more")?.setAttribute("open", "");
  };
}
