// Numbers the lines of a methodology, and writes each error beside its own. No key is taken over, so Tab leaves.
for (const editor of document.querySelectorAll(".il-editor")) {
  const box = editor.querySelector("textarea");
  const gutter = editor.querySelector(".il-gutter");
  const lines = () => box.value.split("\n");
  const marks = [...editor.parentNode.querySelectorAll(".il-marks a")].map((link) => {
    const at = Math.min(Number(link.dataset.line), lines().length) - 1;
    return { link, at, text: lines()[at], words: link.nextElementSibling.textContent, stands: true };
  });

  // A mark follows its line as others come and go, and leaves once the line itself is changed.
  function follow(mark, now) {
    const same = now.flatMap((text, at) => (text === mark.text ? [at] : []));
    same.sort((one, other) => Math.abs(one - mark.at) - Math.abs(other - mark.at));
    mark.stands = same.length > 0;
    mark.at = same[0] ?? Math.min(mark.at, now.length - 1);
    mark.link.textContent = `Line ${mark.at + 1}`;
  }

  function row(text, at) {
    const made = document.createElement("div");
    made.appendChild(document.createElement("b")).textContent = at + 1;
    const own = marks.filter((mark) => mark.stands && mark.at === at);
    if (own.length) {
      made.className = "il-marked";
      const words = made.appendChild(document.createElement("i"));
      words.textContent = own.map((mark) => mark.words).join(" ");
      words.style.marginLeft = `calc(${text.length + 4}ch - ${box.scrollLeft}px)`;
    }
    return made;
  }

  function draw() {
    const now = lines();
    for (const mark of marks) follow(mark, now);
    box.rows = Math.max(now.length + 1, 12); // it never scrolls down by itself, so the numbers stay beside their lines
    box.scrollTop = 0;
    gutter.replaceChildren(...now.map(row));
  }

  for (const mark of marks) {
    mark.link.addEventListener("click", (event) => {
      event.preventDefault();
      const start = lines().slice(0, mark.at).reduce((sum, text) => sum + text.length + 1, 0);
      const place = start + Math.min(Number(mark.link.dataset.column) - 1, lines()[mark.at].length);
      box.focus({ preventScroll: true });
      box.setSelectionRange(place, place);
      gutter.children[mark.at].scrollIntoView({ block: "center" });
    });
  }
  box.addEventListener("input", draw);
  box.addEventListener("scroll", draw);
  draw();
}
