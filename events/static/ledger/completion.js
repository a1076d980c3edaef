// A field that takes a security offers matches as one types. A datalist leaves the keyboard and speech to the browser.
(() => {
  const ROUTE = "/admin/complete/securities/";
  const PAUSE = 120; // milliseconds without a keystroke
  const isOurs = (field) => field.matches?.("input[data-completes=security]");
  let timer;
  let made = 0;

  function listOf(field) {
    if (!field.list) {
      const list = Object.assign(document.createElement("datalist"), { id: `il-securities-${++made}` });
      document.body.append(list);
      field.setAttribute("list", list.id);
    }
    return field.list;
  }

  async function offer(field) {
    const typed = field.value.trim();
    let found = [];
    try {
      if (typed) found = (await (await fetch(`${ROUTE}?q=${encodeURIComponent(typed)}`)).json()).results;
    } catch {
      // Offline or signed out. The field still takes what is typed.
    }
    if (field.value.trim() !== typed) return; // a later answer is on its way
    listOf(field).replaceChildren(...found.map(({ security, label }) => new Option(label, security)));
  }

  document.addEventListener("focusin", ({ target }) => isOurs(target) && listOf(target));
  document.addEventListener("input", ({ target, inputType }) => {
    const wasChosen = !inputType || inputType === "insertReplacementText";
    if (!isOurs(target) || wasChosen) return;
    clearTimeout(timer);
    timer = setTimeout(offer, PAUSE, target);
  });
})();
