// Draws each .il-chart from the JSON beside its canvas, with the Chart.js that Unfold bundles.
// Beside `labels` and `lines`, it may have the first `range`, `rebased`, and a `source` that gives each range's points.
// Lines are grey and dashed before a `launch` date.
(() => {
  const COLOURS = ["#0d9488", "#6366f1", "#d97706", "#db2777", "#0284c7", "#65a30d"];
  const GREY = "#8b93a1";
  const MONTHS = { "1M": 1, "6M": 6, YTD: null, "1Y": 12, "5Y": 60, All: null };
  const element = (tag, properties) => Object.assign(document.createElement(tag), properties);

  // The date that a range is measured from. Keep in step with `range_start` in calculations/pages/charts.py.
  function startOf(range, last) {
    if (range === "All") return "";
    const [year, month, day] = last.split("-").map(Number);
    if (range === "YTD") return `${year - 1}-12-31`;
    const end = new Date(Date.UTC(year, month - MONTHS[range], 0));
    end.setUTCDate(Math.min(day, end.getUTCDate()));
    return end.toISOString().slice(0, 10);
  }

  function inRange({ labels, lines }, range, rebased) {
    const start = labels.length ? startOf(range, labels.at(-1)) : "";
    let first = Math.max(0, labels.findLastIndex((label) => label <= start));
    const named = Object.entries(lines).map(([label, own]) => [label, own.map((y) => (y === null ? null : Number(y)))]);
    const isGiven = (y) => y !== null;
    if (rebased) {
      // Lines compare only from a day that they all have.
      const running = named.filter(([, own]) => own.findLastIndex(isGiven) >= first);
      first = Math.max(first, ...running.map(([, own]) => own.findIndex(isGiven)));
    }
    const shown = named.map(([label, own]) => {
      const base = own.slice(0, first + 1).findLast(isGiven);
      const scaled = (y) => (y === null || !base ? null : (100 * y) / base);
      return { label, data: rebased ? own.slice(first).map(scaled) : own.slice(first) };
    });
    return { labels: labels.slice(first), shown };
  }

  function emptyChart(canvas, rebased) {
    const digits = { minimumFractionDigits: 2, maximumFractionDigits: rebased ? 2 : 6 };
    const label = (point) => `${point.dataset.label}: ${point.parsed.y.toLocaleString("en", digits)}`;
    return new Chart(canvas, {
      type: "line",
      data: { labels: [], datasets: [] },
      options: {
        animation: false,
        locale: "en",
        maintainAspectRatio: false,
        interaction: { mode: "index", intersect: false },
        plugins: {
          legend: { align: "end", labels: { color: GREY, boxWidth: 10, boxHeight: 10 } },
          tooltip: { callbacks: { label } },
        },
        scales: {
          x: { ticks: { color: GREY, maxTicksLimit: 8, maxRotation: 0, autoSkipPadding: 16 }, grid: { display: false } },
          y: { ticks: { color: GREY }, grid: { color: `${GREY}26` }, border: { display: false } },
        },
      },
    });
  }

  function draw(chart, labels, shown, launch) {
    const hidden = chart.data.datasets.map((_, number) => !chart.isDatasetVisible(number));
    const beforeLaunch = (style) => (part) => (labels[part.p0DataIndex] < launch ? style : undefined);
    chart.data.labels = labels;
    chart.data.datasets = shown.map((line, number) => ({
      ...line,
      hidden: hidden[number],
      borderColor: COLOURS[number % COLOURS.length],
      backgroundColor: COLOURS[number % COLOURS.length],
      borderWidth: 1.6,
      pointRadius: labels.length < 40 ? 2.5 : 0,
      spanGaps: true,
      segment: launch && { borderDash: beforeLaunch([3, 3]), borderColor: beforeLaunch(GREY) },
    }));
    chart.update();
  }

  function setUp(box) {
    const given = JSON.parse(box.querySelector("script").textContent);
    const chart = emptyChart(box.querySelector("canvas"), given.rebased);
    const bar = box.previousElementSibling;
    const [buttons, status] = [bar.querySelector("[role=group]"), bar.querySelector("[role=status]")];
    const firstRange = given.range || "All";
    const isDated = /^\d{4}-\d\d-\d\d$/.test(given.labels[0]);
    let wanted;

    async function show(range) {
      wanted = range;
      let points = given;
      if (given.source && range !== firstRange) {
        status.textContent = "Loading...";
        points = await fetch(`${given.source}&range=${range}`).then((reply) => reply.json()).catch(() => null);
        if (wanted !== range) return;
        if (!points) {
          status.textContent = "That range could not be loaded. Reload the page.";
          return;
        }
      }
      const { labels, shown } = inRange(points, given.source ? "All" : range, given.rebased);
      draw(chart, labels, shown, given.launch);
      for (const button of buttons.children) button.setAttribute("aria-pressed", button.textContent === range);
      for (const field of bar.querySelectorAll("[name=range]")) field.value = range;
      const notes = [`${labels[0]} to ${labels.at(-1)}`, given.rebased && "rebased to 100", points.note];
      status.textContent = isDated ? notes.filter(Boolean).join(", ") : "";
    }

    for (const range of isDated ? Object.keys(MONTHS) : []) {
      buttons.append(element("button", { type: "button", className: "il-button", textContent: range, onclick: () => show(range) }));
    }
    bar.hidden = !isDated;
    show(firstRange);
  }

  document.addEventListener("DOMContentLoaded", () => document.querySelectorAll(".il-chart").forEach(setUp));
})();
