// The task pane: whether the server runs, and searchable help.
"use strict";

(() => {
  const byId = (id) => document.getElementById(id);

  function element(tag, ...children) {
    const made = document.createElement(tag);
    made.append(...children);
    return made;
  }

  function entryOf(formula) {
    const kinds = [...new Set(formula.details.map(([kind]) => kind))];
    const listOf = (kind) => {
      const rows = formula.details.filter((row) => row[0] === kind);
      const terms = rows.flatMap(([, name, meaning]) => [element("dt", name), element("dd", meaning)]);
      return [element("h3", `${kind}s`), element("dl", ...terms)];
    };
    return element(
      "details",
      element("summary", element("b", formula.usage.split("(")[0]), element("span", formula.purpose)),
      element("code", formula.usage),
      element("h3", "Example"),
      element("code", formula.example),
      ...kinds.flatMap(listOf),
    );
  }

  // Each word must be found. In the name it counts for most, then in the purpose, then anywhere.
  function score(formula, words) {
    const weightOf = (word) => [100, 10, 1][formula.texts.findIndex((text) => text.includes(word))] || -Infinity;
    return words.reduce((sum, word) => sum + weightOf(word) + 1000 * (word === formula.texts[0]), 0);
  }

  function show(formulas) {
    const words = byId("search").value.toLowerCase().replace(/xlf\.|[=(),"]/g, " ").split(/\s+/).filter(Boolean);
    const scored = formulas.map((formula) => [score(formula, words), formula]).filter(([points]) => points >= 0);
    const found = scored.sort((a, b) => b[0] - a[0]).map(([, formula]) => formula);
    byId("formulas").textContent = "";
    found.forEach((formula, i) => {
      const startsGroup = !words.length && formula.group !== (found[i - 1] || {}).group;
      byId("formulas").append(...(startsGroup ? [element("h2", formula.group)] : []), formula.entry);
    });
    const count = `${found.length} of ${formulas.length} formulas`;
    byId("count").textContent = found.length ? count : "No formula has those words: try fewer.";
  }

  function say(sentence, isWell) {
    byId("status").textContent = sentence;
    byId("status").className = isWell ? "" : "trouble";
  }

  async function checkServer() {
    const isUp = await fetch("index.html?now", { method: "HEAD" }).then((response) => response.ok, () => false);
    say(isUp ? "The server is running." : xlforecast.DOWN, isUp);
    return isUp;
  }

  async function recalculate() {
    if (!(await checkServer())) return;
    try {
      await Excel.run({ delayForCellEdit: true }, (context) => {
        context.workbook.application.calculate("Full");
        return context.sync();
      });
    } catch (error) {
      say("No workbook answers: open this pane from Excel's Home tab.", false);
    }
  }

  async function loadHelp() {
    const formulas = await (await fetch("help.json?now").catch(() => fetch("help.json"))).json();
    for (const formula of formulas) {
      const texts = [formula.name, `${formula.purpose} ${formula.group}`, formula.details.flat().join(" ")];
      formula.texts = texts.map((text) => text.toLowerCase());
      formula.entry = entryOf(formula);
    }
    byId("search").addEventListener("input", () => show(formulas));
    show(formulas);
  }

  byId("recalculate").addEventListener("click", recalculate);
  window.addEventListener("focus", checkServer);
  checkServer();
  loadHelp().catch(() => (byId("count").textContent = "The help is not here: start the server, and open this pane again."));
})();
