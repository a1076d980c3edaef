// Links each security that a sentence names. events/toolkit/tickers.py says which there are.
document.addEventListener("DOMContentLoaded", () => {
  const known = new Map(Object.entries(JSON.parse(document.getElementById("tickers")?.textContent ?? "{}")));
  if (!known.size) return;
  const word = /((?<![\w.,&-])\w+(?:[._&-]\w+)*)/;
  const unlinked = "a, button, label, th, h2, pre, code, script, textarea, select, time, .il-field, .il-figure, .il-badge";
  const walker = document.createTreeWalker(document.getElementById("content"), NodeFilter.SHOW_TEXT);
  const texts = [];
  while (walker.nextNode()) texts.push(walker.currentNode);
  for (const text of texts) {
    const parts = text.data.split(word);
    if (!parts.some((part) => known.has(part)) || text.parentElement.closest(unlinked)) continue;
    text.replaceWith(...parts.map((part, at) => {
      const startsASentence = /(^\s*|[.:]\s+|\n)$/.test(parts.slice(0, at).join(""));
      const isArticle = part === "A" && startsASentence && parts[at + 1] === " ";
      if (!known.has(part) || isArticle) return part;
      return Object.assign(document.createElement("a"), { href: known.get(part), textContent: part, className: "il-ticker" });
    }));
  }
});
