// Draws each .il-chart from the JSON beside its canvas, with the Chart.js that Unfold bundles.
document.addEventListener("DOMContentLoaded", () => {
  const colours = ["#0d9488", "#6366f1", "#d97706", "#db2777", "#0284c7", "#65a30d"];
  const grey = "#8b93a1";
  for (const box of document.querySelectorAll(".il-chart")) {
    const { labels, lines } = JSON.parse(box.querySelector("script").textContent);
    const datasets = Object.entries(lines).map(([label, levels], number) => ({
      label,
      data: levels.map((level) => (level === null ? null : Number(level))),
      borderColor: colours[number % colours.length],
      backgroundColor: colours[number % colours.length],
      borderWidth: label.startsWith("published ") ? 4.5 : 1.6, // or a corrected line that is near it would hide it
      pointRadius: labels.length < 40 ? 2.5 : 0,
      spanGaps: true,
    }));
    new Chart(box.querySelector("canvas"), {
      type: "line",
      data: { labels, datasets },
      options: {
        animation: false,
        maintainAspectRatio: false,
        interaction: { mode: "index", intersect: false },
        plugins: { legend: { align: "end", labels: { color: grey, boxWidth: 10, boxHeight: 10 } } },
        scales: {
          x: { ticks: { color: grey, maxTicksLimit: 8, maxRotation: 0 }, grid: { display: false } },
          y: { ticks: { color: grey }, grid: { color: "#8b93a126" }, border: { display: false } },
        },
      },
    });
  }
});
